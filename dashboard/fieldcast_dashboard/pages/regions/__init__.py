"""The Regions & routes page."""
