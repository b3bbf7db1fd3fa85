"""The diagnoses of a backtest's methods, in words."""

from collections import defaultdict
from collections.abc import Sequence

from fieldcast.backtesting.results import Results
from fieldcast.support.messages import all_of


def diagnoses(results: Results, names: Sequence[str]) -> str:
    """A sentence for each finding, with the `names` of the methods that it holds for."""
    said = defaultdict(list)
    for name, method in zip(names, results.methods, strict=True):
        said[str(results.diagnosis(method))].append(name)
    return " ".join(f"{all_of(own)}: {finding}." for finding, own in said.items())
