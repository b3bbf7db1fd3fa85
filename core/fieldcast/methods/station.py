"""Catalogue entries of the methods for daily forecasts, at stations or on grids."""

from fieldcast.dependence.geostat import Geostat
from fieldcast.dependence.reordering import ECC, Schaake
from fieldcast.dependence.simple import Independent, Members
from fieldcast.dependence.student import StudentCopula
from fieldcast.margins.auto.families import GammaFamily, LogisticFamily
from fieldcast.margins.auto.local import Local
from fieldcast.margins.auto.record import AmountRegression, AnnualCycle, Auto
from fieldcast.margins.baselines import Climatology, ErrorDressing
from fieldcast.margins.papers.bma import BMA
from fieldcast.margins.papers.emos import EMOS, CensoredEMOS, LinearModelForecast
from fieldcast.margins.papers.regression import BiasCorrected, Regression
from fieldcast.margins.raw import Raw, RawNoise
from fieldcast.methods.entries import DependenceEntry, Entry, MarginEntry, Needs, PairEntry

_SPATIAL_BMA = "Berrocal, Raftery and Gneiting (2007)"
_EMOS = "Gneiting et al. (2005)"
_THESIS = "Feldmann (2012)"
_AMOUNTS = Needs(absolute=True, lower_bound=True, from_zero=True)

ENTRIES: tuple[Entry, ...] = (
    MarginEntry(
        id="raw",
        title="Raw ensemble",
        summary="The members as the weather model made them.",
        margin=Raw(),
        dependence="members",
        needs=Needs(absolute=True),
        colour="#8a8f98",
    ),
    MarginEntry(
        id="auto",
        title="Auto",
        summary="The blend of regressions and the raw ensemble that has done best on past dates.",
        margin=Auto(),
        colour="#00a876",
    ),
    PairEntry(
        id="spatial-auto",
        title="Spatial auto",
        summary="Auto, with errors that are correlated at several scales and vary in size by day.",
        margin="auto",
        dependence="t-copula",
        colour="#e0457b",
    ),
    MarginEntry(
        id="raw-noise",
        title="Raw + noise",
        summary="Each raw member plus independent noise the size of the observation error.",
        citation=_SPATIAL_BMA,
        margin=RawNoise(),
        dependence="members",
        needs=Needs(absolute=True),
        colour="#b08968",
    ),
    MarginEntry(
        id="bma",
        title="BMA",
        summary="A weighted mixture of normals, one around each bias-corrected member.",
        citation="Raftery et al. (2005)",
        margin=BMA(),
        colour="#e69f00",
    ),
    PairEntry(
        id="gop",
        title="GOP",
        summary="One bias-corrected member, dressed with spatially correlated errors.",
        citation="Gel, Raftery and Gneiting (2004)",
        margin="regression",
        dependence="geostat",
        colour="#7f56d1",
    ),
    PairEntry(
        id="spatial-bma",
        title="Spatial BMA",
        summary="Members drawn by their BMA weights, each dressed with its own correlated errors.",
        citation=_SPATIAL_BMA,
        margin="bma",
        dependence="geostat",
        colour="#2a7fd4",
    ),
    MarginEntry(
        id="emos",
        title="EMOS",
        summary="A normal whose mean is a regression on the members and whose variance grows "
        "with their spread.",
        citation=_EMOS,
        margin=EMOS(),
        colour="#c98bb9",
    ),
    MarginEntry(
        id="emos-plus",
        title="EMOS⁺",
        summary="EMOS with no negative weights, so that they read as the members' skill.",
        citation=_EMOS,
        margin=EMOS(positive=True),
        colour="#cc5c9e",
    ),
    MarginEntry(
        id="emos-mean",
        title="EMOS mean",
        summary="EMOS on the ensemble mean alone.",
        citation=_THESIS,
        margin=EMOS(by_member=False),
        colour="#e08a8a",
    ),
    MarginEntry(
        id="emos-t",
        title="EMOS t",
        summary="EMOS on the ensemble mean with the heavier tails of a Student t.",
        citation=_THESIS,
        margin=EMOS(by_member=False, student=True),
        colour="#a85a78",
    ),
    MarginEntry(
        id="emos-censored",
        title="Censored EMOS",
        summary="EMOS on the ensemble mean, fitted with a point mass at calm or dry.",
        citation="Gneiting et al. (2005), censored",
        margin=CensoredEMOS(),
        needs=Needs(lower_bound=True),
        colour="#d98e04",
    ),
    PairEntry(
        id="spatial-emos",
        title="Spatial EMOS",
        summary="EMOS⁺ with spatially correlated standardised errors.",
        citation=_THESIS,
        margin="emos-plus",
        dependence="geostat",
        colour="#8e63d6",
    ),
    PairEntry(
        id="ecc-bma",
        title="ECC BMA",
        summary="Samples of BMA, put in the rank order of the raw ensemble.",
        citation=_THESIS,
        margin="bma",
        dependence="ecc",
        colour="#56b4e9",
    ),
    PairEntry(
        id="ecc-emos",
        title="ECC EMOS",
        summary="Samples of EMOS⁺, put in the rank order of the raw ensemble.",
        citation=_THESIS,
        margin="emos-plus",
        dependence="ecc",
        colour="#9db83a",
    ),
    MarginEntry(
        id="local",
        title="Local",
        summary="Each site's recent bias and error variance, shrunk toward its neighbours'.",
        margin=Local(),
        colour="#f08c5a",
    ),
    PairEntry(
        id="spatial-local",
        title="Spatial local",
        summary="Local bias and variance, with spatially correlated errors.",
        margin="local",
        dependence="geostat",
        colour="#d6432f",
    ),
    MarginEntry(
        id="annual-cycle",
        title="Annual cycle",
        summary="The seasonal cycle in bias, slope and variance over the whole record, with each "
        "site's recent errors on top.",
        margin=AnnualCycle(),
        needs=Needs(seasonal=False),
        colour="#c4692b",
    ),
    MarginEntry(
        id="logistic",
        title="Censored logistic",
        summary="For rain: a logistic on square roots with a point mass at dry, fitted to the "
        "whole record.",
        margin=AmountRegression(LogisticFamily()),
        needs=_AMOUNTS,
        colour="#3d9fd1",
    ),
    MarginEntry(
        id="shifted-gamma",
        title="Shifted gamma",
        summary="For rain: a shifted gamma with a point mass at dry, fitted to the whole record.",
        citation="Scheuerer and Hamill (2015)",
        margin=AmountRegression(GammaFamily()),
        needs=_AMOUNTS,
        colour="#7d6bd0",
    ),
    MarginEntry(
        id="lmf",
        title="Linear model",
        summary="Least squares for the mean, then again for the variance.",
        citation=_THESIS,
        margin=LinearModelForecast(),
        colour="#5aa897",
    ),
    MarginEntry(
        id="regression",
        title="Regression",
        summary="A normal around the one bias-corrected member that did best in training.",
        citation="Gel, Raftery and Gneiting (2004)",
        margin=Regression(),
        colour="#7cb98f",
    ),
    MarginEntry(
        id="error-dressing",
        title="Error dressing",
        summary="The ensemble mean plus a normal fitted to its past errors.",
        citation=_THESIS,
        margin=ErrorDressing(),
        colour="#b3a125",
    ),
    MarginEntry(
        id="bias-corrected",
        title="Bias-corrected",
        summary="Each member after its own linear correction.",
        citation=_THESIS,
        margin=BiasCorrected(),
        dependence="members",
        colour="#6c8ead",
    ),
    MarginEntry(
        id="climatology",
        title="Climatology",
        summary="Each site's observations at this time of year and of day in earlier years.",
        citation=_THESIS,
        margin=Climatology(),
        dependence="schaake",  # drawn on their own, the sites would make any composite too sure
        colour="#a39171",
    ),
    DependenceEntry(
        id="independent",
        title="independent sites",
        summary="Every site is drawn on its own.",
        dependence=Independent(),
    ),
    DependenceEntry(
        id="geostat",
        title="geostatistical errors",
        summary="Errors form a Gaussian field whose correlation falls with distance.",
        citation="Gel, Raftery and Gneiting (2004)",
        dependence=Geostat(),
    ),
    DependenceEntry(
        id="t-copula",
        title="t copula",
        summary="Errors are correlated over two ranges, less so across heights, and their size "
        "changes from day to day.",
        dependence=StudentCopula(),
    ),
    DependenceEntry(
        id="ecc",
        title="ECC",
        summary="Samples take the rank order of the raw ensemble.",
        citation="Schefzik, Thorarinsdottir and Gneiting (2013)",
        dependence=ECC(),
        needs=Needs(members=2),
    ),
    DependenceEntry(
        id="schaake",
        title="Schaake shuffle",
        summary="Samples take the rank order of past observed fields.",
        citation="Clark et al. (2004)",
        dependence=Schaake(),
    ),
    DependenceEntry(
        id="members",
        title="own members",
        summary="Each field follows one member; for margins that keep the members apart.",
        dependence=Members(),
    ),
)
