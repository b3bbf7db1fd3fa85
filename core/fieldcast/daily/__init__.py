"""The daily job: one run as a table, with a row for each site or area and lead."""
