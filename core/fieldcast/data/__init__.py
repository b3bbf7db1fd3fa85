"""The archive of forecasts and observations, and the ways to read one."""
