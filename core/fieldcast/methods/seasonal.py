"""Catalogue entries of the seasonal methods."""

from fieldcast.methods.entries import Entry

ENTRIES: tuple[Entry, ...] = ()
