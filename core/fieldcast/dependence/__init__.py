"""Dependences: they tie the sites together and leave the margins as they are."""
