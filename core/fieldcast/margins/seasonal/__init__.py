"""Margins with coefficients for each site, for seasonal forecasts (Heinrich et al. 2021)."""
