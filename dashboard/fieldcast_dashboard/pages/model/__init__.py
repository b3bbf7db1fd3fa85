"""The pages under Model."""
