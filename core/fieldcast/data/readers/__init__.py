"""Readers: each turns files into stacks of fields, which `assembly` joins into an archive."""
