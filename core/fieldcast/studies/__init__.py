"""Studies: what a person has set up, as a file that can be kept and handed on."""
