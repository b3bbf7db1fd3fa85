"""What one visitor sees: the frame around the pages, and the board of their blocks."""
