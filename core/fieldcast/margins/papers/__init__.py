"""The papers' margins for daily forecasts: BMA, EMOS and regressions on single members."""
