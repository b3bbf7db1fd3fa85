"""From a file of each format to labelled values. A reader only states what the file says."""
