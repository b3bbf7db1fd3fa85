"""Regressions on running means of the past: `auto`, the candidates that it blends, and `local`."""
