"""Five built-in tours, one for each paper, told on the simulated samples."""

from collections.abc import Callable
from dataclasses import dataclass

from fieldcast_dashboard.presenting.narration import Facts
from fieldcast_dashboard.presenting.scenes import Scene


@dataclass(frozen=True)
class Tour:
    title: str
    summary: str
    scenes: tuple[Scene, ...]


def _scenes(shared: str, *steps: tuple[str, Callable[[Facts], str]]) -> tuple[Scene, ...]:
    return tuple(Scene(f"{shared}&{query}", tell=tell) for query, tell in steps)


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
            f"error, here with a range of {f.parameter('spatial-bma', 'Range'):.0f} km on "
            "land, and noise."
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

_SEASONAL = _scenes(
    "data=north-atlantic&methods=raw;ema:geostat;tapered-pca&start=2014-01&date=2016-06",
    (
        "page=weighting",
        lambda f: (
            f"A seasonal model's bias drifts over the decades. Each of {f.sites} cells follows its "
            "own with a moving average, whose memory is chosen on earlier years."
        ),
    ),
    (
        "p.view=residual&p.left=ema:geostat",
        lambda f: (
            "Errors at sea follow the currents, which one stationary covariance cannot. "
            "Tapered PCA "
            f"learns their shapes in {f.parameter('tapered-pca', 'Components'):.0f} components."
        ),
    ),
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

_WARP = _scenes(
    "page=warp",
    (
        "p.case=geom001",
        lambda f: (
            "A score by cell punishes a misplaced storm twice. A warp says what went wrong. "
            f"{f.answer}"
        ),
    ),
    ("p.case=rotation", lambda f: f"It can tell a turn from a change of shape. {f.answer}"),
    (
        "p.case=storms",
        lambda f: f"Storms go wrong each in its own way, so the grid bends. {f.answer}",
    ),
    (
        "p.case=sequence",
        lambda f: (
            f"Given the forecasts before and after, it finds errors of timing too. {f.answer}"
        ),
    ),
)

TOURS = {
    "spatial-bma": Tour("Spatial BMA", "from members to whole fields", _SPATIAL_BMA),
    "spatial-emos": Tour("Spatial EMOS", "frost on a motorway", _SPATIAL_EMOS),
    "seasonal": Tour("Seasonal forecasts", "an ocean, months ahead", _SEASONAL),
    "wind": Tour("Dynamic wind models", "hour by hour, with calms", _WIND),
    "warp": Tour("Image warping", "right storm, wrong place", _WARP),
}
