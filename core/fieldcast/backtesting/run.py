"""The functions that build a question from keywords, and have it verified."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.areas import Area
from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.plan import verifiable_dates
from fieldcast.backtesting.results import Results
from fieldcast.backtesting.runner import verify
from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.times import DateLike
from fieldcast.methods import Method
from fieldcast.methods import methods as methods_named
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError

__all__ = ["backtest", "break_down", "verifiable_dates"]

Methods = str | Iterable[str | Method]


@overload
def backtest(archive: Archive, methods: Methods, **options: Any) -> Results: ...
@overload
def backtest(archive: Collection, methods: Methods, *, over: str, **options: Any) -> Results: ...
@overload
def backtest(archive: Collection, methods: Methods, *, depart: str, **options: Any) -> Results: ...
@overload
def backtest(archive: Collection, methods: Methods, **options: Any) -> GroupedResults: ...
def backtest(  # type: ignore[misc]
    archive: Archive | Collection,
    methods: Methods,
    *,
    leads: str | Sequence[str] | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    members: int | None = None,
    seed: int = 0,
    area: Area | None = None,
    statistic: str | None = None,
    threshold: float | None = None,
    cost_loss: float | None = None,
    harm: str | None = None,
    level: float = 0.8,
    area_weights: bool = False,
    scheduler: str | None = None,
    cache: bool = True,
    sites: ArrayLike | None = None,
    over: str | None = None,
    time_statistic: str | None = None,
    depart: str | None = None,
    speed: float | None = None,
    reverse: bool = False,
    by: str | None = None,
    patch: int | None = None,
    scores: str | Sequence[str] | None = None,
    train_to: DateLike | None = None,
    folds: str | None = None,
    withhold_sites: int | None = None,
    labels: Mapping[str, str] | None = None,
    colours: Mapping[str, str] | None = None,
    on_update: Callable[[Any], None] | None = None,
) -> Results | GroupedResults:
    """Fit, forecast and verify each method on every date that has a full training window.

    Parameters
    ----------
    archive : Archive or Collection
        The forecasts and observations. Each lead of a collection is trained and verified on its
        own, with the methods whose systems reach it.
    methods : str or list
        Names or `Method`s. `METHOD@SYSTEM` uses one system alone.
    leads : str or list, optional
        Of a collection, such as '24h,72h'; by default all.
    start, end : date, optional
        The first and last valid time; a day, month or year as `end` is included whole.
    members : int, optional
        Fields drawn per date. By default as many as the raw ensemble has for ranks and bands, up to
        48 for the scores of fields, and 500 for a composite. Plain ensembles such as 'raw' keep
        their own size.
    seed : int
        With the data, the method and the date, it decides all random numbers.
    area : Area, optional
        Verify only the sites in this region or along this route.
    statistic : str, optional
        Verify a composite over the sites that reported. One of 'min', 'max', 'mean', 'share-above'
        and 'share-below'.
    threshold : float, optional
        For the Brier score, reliability, ROC and the shares.
    cost_loss : float, optional
        The cost of acting over the loss that it prevents, between 0 and 1. `Results.decisions`
        then tells what acting at a higher chance of harm would have done. 'raw' joins the methods.
    harm : {'below', 'above'}, optional
        The side of the threshold that does harm. By default it is below for a minimum, for a
        temperature up to 10 °C, for visibility and for the cloud base, and otherwise above.
    level : float
        Of the central prediction interval.
    area_weights : bool
        Weigh grid cells by their area.
    scheduler : str, optional
        A Dask address, 'local' or 'serial'. The results are the same on each.
    cache : bool
        Keep each date's record on disk, so that a repeated or interrupted run is quick.
    sites : array, optional
        Verify only the sites at these positions, or under this mask.
    over, time_statistic : str, optional
        A composite over leads of each run, such as '24h..72h': their 'sum', 'min', 'max' or
        'mean', taken after `statistic` over the sites. A run is dated by its last lead.
    depart, speed : optional
        A journey along the route `area`, from a lead such as '6h', in km/h. Without a speed, a
        track goes by its own times.
    reverse : bool
        Travel the route from its end.
    by : str, optional
        As for `break_down`.
    patch : int, optional
        The histograms of fields rank patches of so many neighbouring sites, not whole fields.
    scores : str or list, optional
        Compute only these, such as 'crps,bias'. They come to the same as among all.
    train_to : date, optional
        Train once, on all that was known by then, and verify the later dates.
    folds : {'year'}, optional
        Train each year on all the others, which looks ahead.
    withhold_sites : int, optional
        Score so many folds of sites, each with none of its observations in training.
    labels, colours : dict, optional
        By method id, its name in verdicts and figures, and its colour, such as '#c2409a'.
    on_update : callable, optional
        Called now and then with the results so far.

    Returns
    -------
    Results
        Or `GroupedResults`, for the leads of a collection one by one.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> results = fc.backtest(archive, ["raw", "emos-mean"], start="2004-02-27")
    >>> results.scores["crps"].idxmin()
    'emos-mean'
    """
    asked = dict(locals())
    running = {name: asked.pop(name) for name in ("scheduler", "cache", "on_update")}
    data = Collection.of(asked.pop("archive"))
    is_over_time = any(one is not None for one in (over, time_statistic, depart, speed))
    if isinstance(archive, Archive) and leads is not None and not is_over_time:
        raise FieldcastError("An archive holds one lead. For several, open the data with fc.open.")
    if isinstance(archive, Collection) and leads is None and not (is_over_time or by):
        leads = "all"
    asked["leads"] = leads if leads is None or isinstance(leads, str) else ",".join(leads)
    if sites is not None:
        asked["sites"] = tuple(np.arange(len(data.archive().sites))[np.asarray(sites)].tolist())
    if scores is not None:
        asked["scores"] = tuple(scores.split(",") if isinstance(scores, str) else scores)
    asked["methods"] = tuple(methods_named(methods))
    return verify(Question(data, **asked), **running)


def break_down(
    archive: Archive,
    methods: Methods,
    by: Literal["surface", "height", "scale"],
    **options: Any,
) -> GroupedResults:
    """Verify land and ocean apart, each band of height, or each scale. The fits are as usual.

    Parameters
    ----------
    archive : Archive
        The forecasts and observations.
    methods : str or list
        Names or `Method`s.
    by : {'surface', 'height', 'scale'}
        The bands of height hold about a quarter of the land sites each, with round limits. By
        scale, a case is the mean over a tile, or its `statistic` 'min' or 'max', and the tiles
        grow from one site to the whole domain.
    **options
        As for `backtest`.

    Returns
    -------
    GroupedResults

    Examples
    --------
    >>> results = fc.break_down(fc.load("pacific-northwest"), "raw", "surface", start="2004-02-28")
    >>> list(results.table("mae").index)
    ['Land', 'Ocean']
    """
    if update := options.get("on_update"):  # it is given each group's results
        options["on_update"] = lambda so_far: [update(group) for group in so_far.values()]
    results = backtest(archive, methods, by=by, **options)
    assert isinstance(results, GroupedResults)
    return results
