"""The Warp page."""
