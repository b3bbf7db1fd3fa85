"""The Fieldcast dashboard and command line."""
