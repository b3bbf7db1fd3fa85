"""Verification over many dates: one small record for each method and date, then their sums."""

from fieldcast.backtesting.results import Results
from fieldcast.backtesting.run import backtest
from fieldcast.backtesting.scores import SCORES

__all__ = ["SCORES", "Results", "backtest"]
