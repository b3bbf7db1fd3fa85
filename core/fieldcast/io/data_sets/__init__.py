"""The public data sets of the catalogue, with their quirks put right."""
