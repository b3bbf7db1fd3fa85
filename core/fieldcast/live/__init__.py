"""Recent forecasts and reports for a region, fetched on request into a folder with a study."""
