"""Scores, histograms and significance tests on plain arrays. Members run along the first axis."""
