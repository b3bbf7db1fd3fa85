"""Makes forecasts and observations comparable: in time, in units and in place."""
