"""Catalogue entries of the wind methods."""

from fieldcast.methods.entries import Entry

ENTRIES: tuple[Entry, ...] = ()
