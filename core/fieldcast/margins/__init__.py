"""Margins: a predictive distribution for each site, one site at a time."""
