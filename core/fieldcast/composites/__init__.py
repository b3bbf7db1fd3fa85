"""Forecasts, answers, profiles and zones for an area."""
