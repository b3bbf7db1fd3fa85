"""From files and the catalogue to archives, and from results to files."""
