"""The data model: archives, cases, training data, times and units."""
