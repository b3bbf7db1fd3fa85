"""Catalogue entries of the seasonal methods."""

from functools import partial

from fieldcast.dependence.pca import TaperedPCA
from fieldcast.margins.seasonal.moving_average import ExponentialMovingAverage, SimpleMovingAverage
from fieldcast.margins.seasonal.ngr import NGR, AdaptiveNGR, MonthNGR, SiteNGR
from fieldcast.methods.entries import DependenceEntry, Entry, MarginEntry, Needs, PairEntry

_PAPER = "Heinrich et al. (2021)"
_regression = partial(MarginEntry, citation=_PAPER, needs=Needs(seasonal=True))

ENTRIES: tuple[Entry, ...] = (
    MarginEntry(
        id="ema",
        title="EMA",
        summary="Each site's bias and error variance are exponential moving averages of its past.",
        citation=_PAPER,
        margin=ExponentialMovingAverage(),
        colour="#e8a020",
    ),
    MarginEntry(
        id="sma",
        title="SMA",
        summary="Each site's bias and error variance are simple moving averages of its past.",
        citation=_PAPER,
        margin=SimpleMovingAverage(),
        colour="#17a2b8",
    ),
    PairEntry(
        id="tapered-pca",
        title="Tapered PCA",
        summary="EMA, with errors drawn from the leading patterns of the past ones.",
        citation=_PAPER,
        margin="ema",
        dependence="pca",
        colour="#3b6fe0",
    ),
    *(
        PairEntry(
            id=f"ema:{dependence}",
            title=f"EMA + {title}",
            summary=f"EMA, with {how}.",
            citation=_PAPER,
            margin="ema",
            dependence=dependence,
            colour=colour,
        )
        for dependence, title, how, colour in (
            ("pca-additive", "additive PCA", "the leading error patterns plus noise", "#62b0e8"),
            ("geostat", "geostatistical", "one error correlation everywhere", "#9467d8"),
            ("ecc", "ECC", "the rank order of the raw ensemble", "#d9542c"),
            ("schaake", "Schaake", "the rank order of past observed fields", "#b95fb0"),
        )
    ),
    _regression(
        id="ngr-month",
        title="NGR by month",
        summary="One regression on the ensemble mean and spread for each calendar month.",
        margin=MonthNGR(),
        colour="#a5714e",
    ),
    _regression(
        id="ngr-site",
        title="NGR by site",
        summary="One regression on the ensemble mean and spread for each site.",
        margin=SiteNGR(),
        colour="#74a33b",
    ),
    _regression(
        id="ngr-month-site",
        title="NGR by month and site",
        summary="One regression on the ensemble mean and spread for each calendar month and site.",
        margin=NGR(),
        colour="#8f72e0",
    ),
    _regression(
        id="ngr-adaptive",
        title="Adaptive NGR",
        summary="One regression for each calendar month, on anomalies from each site's climate.",
        citation="Scheuerer and König (2014)",
        margin=AdaptiveNGR(),
        colour="#e56b9f",
    ),
    DependenceEntry(
        id="pca",
        title="tapered PCA",
        summary="Errors follow the leading components of their tapered correlation, rescaled to "
        "each site's variance.",
        citation=_PAPER,
        dependence=TaperedPCA(),
    ),
    DependenceEntry(
        id="pca-additive",
        title="additive PCA",
        summary="Errors follow the leading components of their tapered covariance, plus "
        "independent noise for the rest of each site's variance.",
        citation=_PAPER,
        dependence=TaperedPCA(additive=True),
    ),
)
