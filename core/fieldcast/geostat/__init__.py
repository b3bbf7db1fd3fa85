"""Variograms, covariance families and the simulation of Gaussian fields."""
