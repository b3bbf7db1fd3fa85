"""What stays of a visitor's own: uploads for a while, and studies for good."""
