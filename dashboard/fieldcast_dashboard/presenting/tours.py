"""A tour for each paper, and one on time, told on real data where that has been downloaded."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from urllib.parse import parse_qsl, urlencode

from fieldcast.io.catalogue import DATA_SETS
from fieldcast_dashboard.presenting.narration import Facts
from fieldcast_dashboard.presenting.scenes import Scene


@dataclass(frozen=True)
class Tour:
    title: str
    summary: str
    simulated: tuple[Scene, ...]
    #: A public data set, and the scenes that take the others' place once it is on the computer.
    needs: str = ""
    real: tuple[Scene, ...] = ()

    @property
    def scenes(self) -> tuple[Scene, ...]:
        return self.real if self.needs and DATA_SETS[self.needs].is_available else self.simulated


def _scenes(shared: str, *steps: tuple[str, Callable[[Facts], str]]) -> tuple[Scene, ...]:
    return tuple(Scene(f"{shared}&{query}", tell=tell) for query, tell in steps)


def _retold(scenes: tuple[Scene, ...], **choices: str) -> tuple[Scene, ...]:
    """The same scenes on other data. A choice is changed only in the scenes that make it."""

    def changed(query: str) -> str:
        return urlencode({k: choices.get(k, v) for k, v in parse_qsl(query)}, safe=":;")

    return tuple(replace(scene, query=changed(scene.query)) for scene in scenes)


_HIGHWAY = "Interstate 90 over the Cascades"
_WASHINGTON = {
    "data": "uwme-2004",
    "start": "2004-01-28",
    "end": "2004-02-28",
    "date": "2004-01-27",
}

_SPATIAL_BMA = _scenes(
    "data=pacific-northwest&methods=raw;bma;spatial-bma&start=2004-01-21&date=2004-02-16",
    (
        "p.left=bma",
        lambda f: (
            f"Both methods calibrate the same {f.members} members and agree at every single site. "
            "BMA draws each site on its own; spatial BMA draws errors that neighbours share."
        ),
    ),
    (
        "p.view=dressing",
        lambda f: (
            "Spatial BMA picks a member by its weight, corrects its bias, and adds a correlated "
            f"error, here with a range of {f.parameter('spatial-bma', 'Range'):.0f} km, "
            "and noise."
        ),
    ),
    (
        "page=calibration",
        lambda f: (
            f"Observations fall outside the raw ensemble {f.outside('raw')}. On whole fields, the "
            f"average rank reads “{f.shape('bma', 'average_rank')}” for BMA and "
            f"“{f.shape('spatial-bma', 'average_rank')}” for spatial BMA."
        ),
    ),
    (
        "page=variograms",
        lambda f: (
            "Do the fields have the texture of real weather? Over the dates, the members enclose "
            f"the observed variogram in {f.score('variogram_coverage', 'raw')} of the bins raw, "
            f"{f.score('variogram_coverage', 'bma')} with BMA and "
            f"{f.score('variogram_coverage', 'spatial-bma')} with spatial BMA."
        ),
    ),
    (
        "page=regions&p.view=history&area=Interstate 90 over the Cascades",
        lambda f: (
            "Does correlation matter for the coldest point of a highway? Its CRPS is "
            f"{f.composite_crps('bma')} with independent sites and "
            f"{f.composite_crps('spatial-bma')} with spatial BMA, which is "
            f"{f.gain('crps', 'spatial-bma', 'bma', composite=True)}."
        ),
    ),
)

_SPATIAL_EMOS = _scenes(
    "data=germany&methods=raw;ecc-emos;spatial-emos;spatial-local"
    "&start=2011-02-01&end=2011-03-05&date=2011-02-15",
    (
        "page=members",
        lambda f: (
            f"The errors of the {f.members} members have a mean correlation of "
            f"{f.member_correlation()}. The nearer that is to 1, the less their spread says."
        ),
    ),
    (
        "p.left=ecc-emos&p.right=spatial-emos",
        lambda f: (
            "EMOS fits one normal per site. ECC then borrows the raw ensemble's rank order; "
            "spatial "
            f"EMOS simulates errors with a range of {f.parameter('spatial-emos', 'Range'):.0f} km."
        ),
    ),
    (
        "page=scores",
        lambda f: (
            f"EMOS takes the CRPS from {f.score('crps', 'raw')} to "
            f"{f.score('crps', 'spatial-emos')}, which is {f.gain('crps', 'spatial-emos', 'raw')}. "
            f"Learning each station's own bias gives {f.score('crps', 'spatial-local')}, "
            f"{f.gain('crps', 'spatial-local', 'spatial-emos')}."
        ),
    ),
    (
        "page=regions&area=A3 from Cologne to Frankfurt",
        lambda f: f"What a road service needs is one number for the whole motorway. {f.answer}",
    ),
)

_SHAPES_OF_ERRORS: tuple[str, Callable[[Facts], str]] = (
    "p.view=residual&p.left=ema:geostat",
    lambda f: (
        "Errors at sea follow the currents, which one stationary covariance cannot. "
        "Tapered PCA "
        f"learns their shapes in {f.parameter('tapered-pca', 'Components'):.0f} components."
    ),
)

_SEASONAL = _scenes(
    "data=north-atlantic&methods=raw;ema:geostat;tapered-pca&start=2014-01&date=2016-06",
    (
        "page=weighting",
        lambda f: (
            f"A seasonal model's bias drifts over the decades. Each of {f.sites} cells follows its "
            "own with a moving average, whose memory is chosen on earlier years."
        ),
    ),
    _SHAPES_OF_ERRORS,
    (
        "page=scores&p.score=variogram_score_per_pair",
        lambda f: (
            f"The moving average takes the CRPS from {f.score('crps', 'raw')} to "
            f"{f.score('crps', 'tapered-pca')}, which is {f.gain('crps', 'tapered-pca', 'raw')}. "
            "The variogram score then judges the dependence."
        ),
    ),
    (
        "page=regions&p.view=history&area=Bordeaux to Norfolk",
        lambda f: (
            f"For the coldest water on a shipping lane the CRPS is {f.composite_crps('raw')} raw, "
            f"{f.composite_crps('ema:geostat')} with a stationary covariance and "
            f"{f.composite_crps('tapered-pca')} with tapered PCA, which against the stationary one "
            f"is {f.gain('crps', 'tapered-pca', 'ema:geostat', composite=True)}."
        ),
    ),
)

_SEASONAL_REAL = _scenes(
    "data=cesm-sst&methods=climatology;ema:geostat;tapered-pca&start=1990&date=2015",
    (
        "p.view=mean&p.left=observed",
        lambda f: (
            f"The El Niño of 2015 as observed, and as forecast. Each of {f.sites} cells corrects "
            "its own bias with a moving average, whose memory is chosen on earlier years."
        ),
    ),
    _SHAPES_OF_ERRORS,
    (
        "page=scores&p.score=variogram_score_per_pair",
        lambda f: (
            f"The CRPS is {f.score('crps', 'climatology')} for climatology and "
            f"{f.score('crps', 'tapered-pca')} for the corrected forecast, which is "
            f"{f.gain('crps', 'tapered-pca', 'climatology')}. The variogram score then judges the "
            "dependence."
        ),
    ),
    (
        "page=regions&p.view=history&area=Niño 1%2B2",
        lambda f: (
            f"For the mean of Niño 1+2 the CRPS is {f.composite_crps('ema:geostat')} with a "
            f"stationary covariance and {f.composite_crps('tapered-pca')} with tapered PCA, which "
            f"is {f.gain('crps', 'tapered-pca', 'ema:geostat', composite=True)}."
        ),
    ),
)

_WIND = _scenes(
    "data=minas-gerais&methods=raw;emos-censored;dgop&start=2016-10-16T13:00&date=2016-10-17T18:00",
    (
        "p.view=mean",
        lambda f: (
            f"The weather model's bias at {f.sites} stations is {f.bias('raw')}. "
            f"After the dynamic model, DGOP, it is {f.bias('dgop')}."
        ),
    ),
    (
        "page=dynamics",
        lambda f: (
            "DGOP lets its coefficients drift from hour to hour. Every wind below "
            f"{f.parameter('dgop', 'Censoring point c'):g} m/s counts as calm."
        ),
    ),
    (
        "page=scores-time&p.split=hour",
        lambda f: (
            f"Over all hours the CRPS is {f.score('crps', 'raw')} raw, "
            f"{f.score('crps', 'emos-censored')} with censored EMOS and "
            f"{f.score('crps', 'dgop')} with DGOP, which against EMOS is "
            f"{f.gain('crps', 'dgop', 'emos-censored')}."
        ),
    ),
)

_APART, _STORIES = "emos-censored", "emos-censored:geostat"
_THREE_DAYS = {"over": "24h..72h", "time_statistic": "sum"}
_SPAN = "page=regions&area=Hesse&p.when=span&p.first=24h&p.last=72h&p.time_statistic=sum"

_DEPENDENCE = _scenes(
    f"data=germany-rain&methods={_APART};{_STORIES}&start=2021-07-06&date=2021-07-19&threshold=12",
    (
        "p.view=above&p.left=emos-censored",
        lambda f: (
            f"Two methods with the same margins. At each of {f.sites} gauges, on any one day, they "
            "give the same chance of rain, so no score of single values can tell them apart."
        ),
    ),
    (
        "p.view=run&p.left=emos-censored",
        lambda f: (
            f"Both calibrate {f.members} members. On the left, each place and each day is drawn on "
            "its own. On the right, a member is "
            "one story: where it is wetter than forecast, so are its neighbours and the next day."
        ),
    ),
    (
        _SPAN,
        lambda f: (
            "Over a region and three days, independent errors cancel, and the left method seems "
            f"sure. With the dependence kept: {f.answer}"
        ),
    ),
    (
        f"{_SPAN}&p.view=history",
        lambda f: (
            f"The 80% interval held the observed total {f.coverage(_APART, **_THREE_DAYS)} of the "
            f"time with independent draws, and {f.coverage(_STORIES, **_THREE_DAYS)} with "
            f"stories, whose CRPS is {f.gain_over_time(_STORIES, _APART, **_THREE_DAYS)}."
        ),
    ),
)

_WARP = _scenes(
    "page=warp",
    (
        "p.case=geom001&p.decoys=0",
        lambda f: (
            "A score by cell punishes a misplaced storm twice. A warp says what went wrong. "
            f"{f.answer}"
        ),
    ),
    (
        "p.case=rotation&p.decoys=0",
        lambda f: f"It can tell a turn from a change of shape. {f.answer}",
    ),
    (
        "p.case=storms&p.decoys=9",
        lambda f: f"Storms go wrong each in its own way, so the grid bends. {f.answer}",
    ),
    (
        "p.case=sequence&p.decoys=9",
        lambda f: (
            f"Given the forecasts before and after, it finds errors of timing too. {f.answer}"
        ),
    ),
)

_REAL_STORMS = _scenes(
    "page=warp", ("p.case=icp&p.decoys=9", lambda f: f"Real storms are harder. {f.answer}")
)

TOURS = {
    "spatial-bma": Tour(
        "Spatial BMA",
        "from members to whole fields",
        _SPATIAL_BMA,
        "uwme-2004",
        _retold(_SPATIAL_BMA, **_WASHINGTON),
    ),
    "spatial-emos": Tour(
        "Spatial EMOS",
        "frost on a motorway",
        _SPATIAL_EMOS,
        "uwme-2004",
        _retold(_SPATIAL_EMOS, **_WASHINGTON, area=_HIGHWAY),
    ),
    "seasonal": Tour(
        "Seasonal forecasts", "an ocean, months ahead", _SEASONAL, "cesm-sst", _SEASONAL_REAL
    ),
    "wind": Tour("Dynamic wind models", "hour by hour, with calms", _WIND),
    "dependence": Tour("Three days of rain", "right margins, wrong answer", _DEPENDENCE),
    "warp": Tour(
        "Image warping",
        "right storm, wrong place",
        _WARP,
        "icp",
        (*_WARP[:2], *_REAL_STORMS, *_WARP[3:]),
    ),
}
