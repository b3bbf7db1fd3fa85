"""A tour for each paper, and one on time, told on real data where that has been downloaded."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from urllib.parse import parse_qsl

from fieldcast.io.catalogue import DATA_SETS
from fieldcast_dashboard.presenting.narration import Facts
from fieldcast_dashboard.presenting.scenes import Scene
from fieldcast_dashboard.url import query_text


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


def _slide(title: str, query: str, cards: str, tell: Callable[[Facts], str], notes: str) -> Scene:
    """A title asks or names; only `tell` may give a number or a comparison."""
    return Scene(query, title=title, notes=notes, cards=tuple(cards.split(",")), tell=tell)


def _scenes(shared: str, *slides: Scene) -> tuple[Scene, ...]:
    queries = (query_text(dict(parse_qsl(f"{shared}&{one.query}"))) for one in slides)
    return tuple(replace(one, query=query) for one, query in zip(slides, queries, strict=True))


def _retold(scenes: tuple[Scene, ...], **choices: str) -> tuple[Scene, ...]:
    """The same scenes on other data. A choice is changed only in the scenes that make it."""

    def changed(query: str) -> str:
        return query_text({k: choices.get(k, v) for k, v in parse_qsl(query)})

    return tuple(replace(scene, query=changed(scene.query)) for scene in scenes)


_HIGHWAY = "Interstate 90 over the Cascades"
_WASHINGTON = {
    "data": "uwme-2004",
    "start": "2004-01-28",
    "end": "2004-02-28",
    "date": "2004-01-27",
}
_BANDS = "Bands and whiskers resample whole dates, since the sites of a day share their weather."

_SPATIAL_BMA = _scenes(
    "data=pacific-northwest&methods=raw;bma;spatial-bma&start=2004-01-21&date=2004-02-16",
    _slide(
        "Can the raw ensemble be trusted at a station?",
        "page=calibration&p.kind=rank",
        "histograms",
        lambda f: (
            f"The observation falls outside all members {f.end_bars('raw')} of the time as they "
            f"come, and {f.end_bars('bma')} with {f['bma']}. In a calibrated ensemble it would "
            f"be {f.end_bars_if_flat()}."
        ),
        "After Berrocal, Raftery and Gneiting (2007). BMA weighs the members, corrects their bias "
        "and dresses each with a normal error.",
    ),
    _slide(
        "One calibration, drawn in two ways",
        "p.left=bma&p.right=spatial-bma",
        "left,right",
        lambda f: (
            f"{f['bma']} draws each place on its own. {f['spatial-bma']} keeps its margins, and "
            "draws errors that neighbours share."
        ),
        "No score of single sites can tell these two apart. Ask which one looks like weather.",
    ),
    _slide(
        "How a member is dressed",
        "p.view=dressing",
        "step-0,step-1,step-2,step-3",
        lambda f: (
            f"{f['spatial-bma']} picks a member by its weight and corrects its bias. It then adds "
            "a correlated error, and noise."
        ),
        "The covariance is exponential with a nugget, fitted to each member's past errors.",
    ),
    _slide(
        "Do the fields have the texture of weather?",
        "page=variograms",
        "band-1,band-2,coverage",
        lambda f: (
            "Over all dates, the members enclose the observed variogram at "
            f"{f.enclosed('bma')} of the distances with {f['bma']}, and at "
            f"{f.enclosed('spatial-bma')} with {f['spatial-bma']}."
        ),
        "The two bands are of one date. Change the date to show that it is typical.",
    ),
    _slide(
        "Do neighbours err together?",
        "page=calibration&p.kind=average_rank&methods=bma;spatial-bma",
        "histograms",
        lambda f: (
            f"A patch of neighbours ranks first or last {f.end_bars('bma')} of the "
            f"time with {f['bma']}, and {f.end_bars('spatial-bma')} with {f['spatial-bma']}. "
            f"Calibrated fields would give {f.end_bars_if_flat()}."
        ),
        f"A patch is ranked by its sites' average rank. {_BANDS}",
    ),
    _slide(
        "Does the interval hold for an area?",
        "page=scores-scale&methods=bma;spatial-bma",
        "coverage,gain",
        lambda f: (
            f"{f['bma']}'s interval holds {f.held('bma')}; that of {f['spatial-bma']} holds "
            f"{f.held('spatial-bma')}. {f.gained('spatial-bma')}"
        ),
        f"Independent errors cancel in a mean, and real errors do not. {_BANDS}",
    ),
    _slide(
        "How cold will the highway get?",
        f"page=regions&methods=bma;spatial-bma&area={_HIGHWAY}",
        "shape-map,distributions",
        lambda f: (
            f"For its coldest station, {f['bma']} expects {f.composite('bma', '°C')} and "
            f"{f['spatial-bma']} {f.composite('spatial-bma', '°C')}, from the same forecast at "
            "each station."
        ),
        "Among many independent draws, one is bound to be extreme.",
    ),
)

_SPATIAL_EMOS = _scenes(
    "data=germany&methods=raw;emos-plus;ecc-emos;spatial-emos"
    "&start=2011-02-01&end=2011-03-05&date=2011-02-15",
    _slide(
        "Do the members make different mistakes?",
        "page=members",
        "matrix-All dates",
        lambda f: (
            f"Their errors have a mean correlation of {f.member_correlation()}. What they share, "
            "their spread cannot show."
        ),
        "After Feldmann (2012). EMOS fits one normal at each site to the members.",
    ),
    _slide(
        "What does calibration gain at a station?",
        "page=scores&methods=raw;spatial-emos;spatial-local",
        "skill,intervals",
        lambda f: (
            f"Against the raw ensemble, the CRPS of {f['spatial-emos']} is "
            f"{f.skill('spatial-emos')}. With each station's own bias it is "
            f"{f.skill('spatial-local')}."
        ),
        _BANDS,
    ),
    _slide(
        "Two ways to tie the sites together",
        "p.left=ecc-emos&p.right=spatial-emos",
        "left,right",
        lambda f: (
            f"{f['ecc-emos']} borrows the rank order of the raw members. {f['spatial-emos']} "
            "simulates errors with a fitted range."
        ),
        "Both have the margins of EMOS. ECC can only pass on what structure the raw members have.",
    ),
    _slide(
        "Does the interval hold for an area?",
        "page=scores-scale&methods=emos-plus;ecc-emos;spatial-emos",
        "coverage,gain",
        lambda f: (
            f"With independent sites it holds {f.held('emos-plus')}; with {f['spatial-emos']}, "
            f"{f.held('spatial-emos')}. {f.gained('spatial-emos')}"
        ),
        f"Show the controls to take the minimum over a tile instead. {_BANDS}",
    ),
    _slide(
        "One number for a road service",
        "page=regions&methods=raw;spatial-emos&area=A3 from Cologne to Frankfurt",
        "shape-map,distributions",
        lambda f: (
            f"{f['spatial-emos']} puts the coldest point of the road at "
            f"{f.composite_range('spatial-emos', '°C')}. The raw median is "
            f"{f.composite('raw', '°C')}."
        ),
        "Each member is a whole field, so its minimum along the road is one possible outcome.",
    ),
)

_BY_COMPONENTS = (
    _slide(
        "Which places err together?",
        "page=components",
        "component-0,component-1",
        lambda f: (
            f"{f['tapered-pca']} learns the patterns of past errors. A taper removes what a "
            "short record makes up between distant places."
        ),
        "One stationary covariance would give every place the same round pattern.",
    ),
    _slide(
        "Do the drawn errors look like the real ones?",
        "p.view=residual&p.left=ema:geostat&p.right=tapered-pca",
        "left,right,observed",
        lambda f: (
            "One draw from a stationary covariance, one from the learnt patterns, and the error "
            "that was observed."
        ),
        "A draw should have the texture of the observed error, and not its values.",
    ),
    _slide(
        "Does the interval hold for a whole sea?",
        "page=scores-scale&methods=ema;ema:geostat;tapered-pca",
        "coverage,gain",
        lambda f: (
            f"With independent cells it holds {f.held('ema')}; with {f['tapered-pca']}, "
            f"{f.held('tapered-pca')}. {f.gained('tapered-pca')}"
        ),
        f"The taper cuts the longest correlations, which the largest tiles feel. {_BANDS}",
    ),
)


def _sea(title: str, area: str) -> Scene:
    return _slide(
        title,
        f"page=regions&methods=ema;tapered-pca&area={area}",
        "shape-map,distributions",
        lambda f: (
            f"With independent cells the forecast is {f.composite_range('ema', '°C')}. With "
            f"{f['tapered-pca']} it is {f.composite_range('tapered-pca', '°C')}."
        ),
        "Both have the same forecast in each cell.",
    )


_PAPER_ON_SEAS = "After Heinrich, Hellton, Lenkoski and Thorarinsdottir (2021)."

_SEASONAL = _scenes(
    "data=north-atlantic&methods=raw;ema:geostat;tapered-pca&start=2014-01&date=2016-06",
    _slide(
        "How long a memory should a bias correction have?",
        "page=weighting",
        "Bias-sma,Bias-ema",
        lambda _: (
            "A seasonal model's bias drifts over the decades. Each cell follows its own with a "
            "moving average, whose memory is chosen on earlier years."
        ),
        _PAPER_ON_SEAS,
    ),
    *_BY_COMPONENTS,
    _sea("How cold is the water on a shipping lane?", "Bordeaux to Norfolk"),
)

_SEASONAL_REAL = _scenes(
    "data=cesm-sst&methods=climatology;ema:geostat;tapered-pca&start=1990&date=2015",
    _slide(
        "An El Niño, observed and forecast",
        "p.view=mean&p.left=observed",
        "left,right",
        lambda _: (
            "Each cell corrects its own bias with a moving average, whose memory is chosen on "
            "earlier years."
        ),
        _PAPER_ON_SEAS,
    ),
    *_BY_COMPONENTS,
    _sea("How warm is the sea off Peru?", "Niño 1%2B2"),
)

_WIND = _scenes(
    "data=minas-gerais&methods=raw;emos-censored;dgop&start=2016-10-16T13:00&date=2016-10-17T18:00",
    _slide(
        "Where is the model's wind wrong?",
        "p.view=error&p.left=raw&p.right=dgop",
        "left,right",
        lambda f: f"The error at each station, as forecast and after {f['dgop']}, a dynamic model.",
        "After Gomes, Fonseca, Gonçalves and Ruiz-Cárdenas (2021). Calms are censored values.",
    ),
    _slide(
        "Coefficients that drift",
        "page=dynamics",
        "coefficient-Intercept,coefficient-Ensemble mean,coefficient-Lagged observation",
        lambda f: (
            f"{f['dgop']} lets its regression change from hour to hour, so it follows the "
            "model's bias as the weather turns."
        ),
        "The states are filtered forward, so no forecast sees a later observation.",
    ),
    _slide(
        "A day of wind at one station",
        "page=dynamics",
        "fan",
        lambda f: f"The forecast for each hour ahead. Its outer band holds {f.fan()} observations.",
        "Each member is a whole day, so sums and extremes over hours can be asked for too.",
    ),
    _slide(
        "At which hours does it help?",
        "page=scores-time&p.split=hour",
        "lines",
        lambda f: (
            f"Averaged over the hours, the CRPS is {f.mean_of_line('raw', 'm/s')} raw, "
            f"{f.mean_of_line('emos-censored', 'm/s')} with {f['emos-censored']} and "
            f"{f.mean_of_line('dgop', 'm/s')} with {f['dgop']}."
        ),
        "These are a few runs, which no test can tell from chance.",
    ),
)

_APART, _TOGETHER = "emos-censored", "emos-censored:geostat"
_SPAN = "page=regions&area=Hesse&p.when=span&p.first=24h&p.last=72h&p.time_statistic=sum"

_DEPENDENCE = _scenes(
    f"data=germany-rain&methods={_APART};{_TOGETHER}&start=2021-07-06&date=2021-07-19&threshold=12",
    _slide(
        "Two methods with one chance of rain",
        f"p.view=above&p.left={_APART}",
        "left,right",
        lambda _: "They share their margins, so no score of single values can tell them apart.",
        "Both are censored EMOS at each gauge and lead.",
    ),
    _slide(
        "What one member of each looks like",
        f"p.view=run&p.left={_APART}",
        "left,right",
        lambda _: (
            "On the left, each place and each day is drawn on its own. On the right, an error "
            "reaches its neighbours and the next day."
        ),
        "Show the controls and move the lead, to follow this member through the run.",
    ),
    _slide(
        "How much rain falls on a region over several days?",
        _SPAN,
        "shape-map,distributions",
        lambda f: (
            f"Independent draws give {f.composite_range(_APART, 'mm')}. With the dependence kept "
            f"it is {f.composite_range(_TOGETHER, 'mm')}."
        ),
        "Independent errors cancel in a total.",
    ),
    _slide(
        "Which of them was right?",
        f"{_SPAN}&p.view=history",
        "ranks,scores",
        lambda f: (
            f"The interval held the observed total {f.covered(_APART)} of the time with "
            f"independent draws, and {f.covered(_TOGETHER)} with the dependence."
        ),
        "Totals of successive runs overlap, which the test allows for.",
    ),
)


def _storms(case: str) -> Scene:
    return _slide(
        "Storms go wrong each in its own way",
        f"p.case={case}&p.decoys=9",
        "warped,observed,scores",
        lambda f: (
            "The grid bends to bring the forecast onto the observation, which removes "
            f"{f.warp('rmse_reduction', '.0%')} of the RMSE."
        ),
        "A warp improves any field somewhat. The next slide asks how much is chance.",
    )


def _decoys(case: str) -> Scene:
    return _slide(
        "Would any field warp as well?",
        f"p.case={case}&p.decoys=9",
        "chance",
        lambda f: (
            f"Of {len(costs := f.data['chance']['warp_cost']) - 1} decoys, "
            f"{(costs.iloc[1:] <= costs.iloc[0]).sum()} can be warped as cheaply as the forecast."
        ),
        "A decoy is a field with the look of the forecast, and no skill.",
    )


_WARP_BEGINS = (
    _slide(
        "A score by cell punishes a misplaced storm twice",
        "p.case=geom001&p.decoys=0",
        "forecast,observed,deformation",
        lambda f: (
            f"A warp says what went wrong: this forecast lies {f.warp('shift', '.0f')} km to the "
            f"{f.warp('direction', '')}."
        ),
        "After Gilleland and colleagues. The miss and the false alarm are one error.",
    ),
    _slide(
        "A turn, or another shape?",
        "p.case=rotation&p.decoys=0",
        "forecast,observed,deformation",
        lambda f: (
            f"The warp finds a turn of {f.warp('rotation', '.0f')}°, and a shift of "
            f"{f.warp('shift', '.0f')} km."
        ),
        "The affine part of the warp is split into a shift, a turn, a scale and a shear.",
    ),
)
_TIMING = _slide(
    "Wrong place, or wrong time?",
    "p.case=sequence&p.decoys=0",
    "forecast,observed,deformation",
    lambda f: (
        "Given the forecasts before and after, the warp finds an error of timing: "
        f"{f.warp('timing_error', '.0f')} minutes, with a shift of {f.warp('shift', '.0f')} km."
    ),
    "A positive error of timing is a forecast that comes late.",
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
        _scenes("page=warp", *_WARP_BEGINS, _storms("storms"), _decoys("storms"), _TIMING),
        "icp",
        _scenes("page=warp", *_WARP_BEGINS, _storms("icp"), _decoys("icp"), _TIMING),
    ),
}
