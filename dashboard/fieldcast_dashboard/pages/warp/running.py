"""The Warp page's long work: shown as it goes, and remembered by the content of its fields."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from fieldcast.support.caching import Memo
from fieldcast.warp import Warp, against_chance, rank, warp_many, warp_pair
from fieldcast.warp.chance import Chance
from fieldcast.warp.series import WarpSeries, analysed, warp_archive
from fieldcast.warp.solving import Iteration
from fieldcast_dashboard.blocks import Note, Table
from fieldcast_dashboard.pages.base import Show
from fieldcast_dashboard.pages.warp.cases import WarpCase
from fieldcast_dashboard.pages.warp.request import PairRequest, SeriesRequest
from fieldcast_dashboard.pages.warp.views import PairView, WarpView, ranking_block
from fieldcast_dashboard.state import Store

#: Between live frames the optimiser gets at least this long, and twice the time that drawing took.
_FRAME_SECONDS = 0.12
_SERIES_SECONDS = 2.0
_BENDING = Note(key="reading", text="Bending the forecast onto the observation…", tone="answer")

# A few numbers that take long to find, and are the same for every visitor.
_chances: Memo[Chance | None] = Memo()


class WarpRunner:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._pairs: Memo[PairView] = Memo()
        self._warps: Memo[WarpView] = Memo()
        self._series: Memo[WarpSeries] = Memo()
        self._rankings: Memo[Table] = Memo()
        self._latest: WarpView | None = None

    def view(self, case: WarpCase, name: str) -> PairView:
        def load() -> PairView:
            return PairView(case.forecasts[name](), simulated=case.simulated)

        return self._pairs.get((case.identity, name), load)

    def warp(self, request: PairRequest, show: Show = lambda _blocks: None) -> WarpView:
        view, settings, due = request.view, request.settings, 0.0
        # While only the settings change, the last result holds the rest of the page in place.
        rest = self._latest.details if self._latest and self._latest.view is view else []

        def on_step(step: Iteration | None) -> None:
            nonlocal due
            if (started := time.monotonic()) >= due:
                show([_BENDING, *view.under_way(step), *rest])
                now = time.monotonic()
                due = now + max(_FRAME_SECONDS, 2 * (now - started) * (step is not None))

        def compute() -> WarpView:
            on_step(None)
            return WarpView(view, warp_pair(view.pair, settings=settings, on_step=on_step))

        key = request.case.identity, request.name, settings
        self._latest = done = self._warps.get(key, compute)
        return done

    def tested(
        self, result: Warp, decoys: int, meanwhile: Callable[[Warp], None] = lambda _so_far: None
    ) -> Warp:
        """The warp with its test against chance. If that takes time, `meanwhile` is told."""

        def compute() -> Chance | None:
            meanwhile(result)
            where = self._store.scheduler
            return against_chance(
                result, decoys=decoys, scheduler=where, on_update=meanwhile
            ).chance

        key = result.pair.fingerprint, result.settings, decoys
        return replace(result, chance=_chances.get(key, compute)) if decoys else result

    def ranking(self, request: PairRequest, show: Callable[[Table], None]) -> Table:
        case, settings = request.case, request.settings

        def compute() -> Table:
            pairs, warps = [load() for load in case.forecasts.values()], {}
            results = warp_many(pairs, settings=settings, scheduler=self._store.scheduler)
            for name, result in zip(case.forecasts, results, strict=True):
                warps[name] = result
                show(table := ranking_block(rank(warps), len(pairs)))
            return table

        return self._rankings.get((case.identity, settings), compute)

    def series(self, request: SeriesRequest, show: Callable[[WarpSeries], None]) -> WarpSeries:
        archive, due = analysed(request.selection.archive), 0.0

        def on_update(series: WarpSeries) -> None:
            nonlocal due
            if time.monotonic() >= due:
                show(series)
                due = time.monotonic() + _SERIES_SECONDS

        how = {"settings": request.settings, "scheduler": self._store.scheduler, **request.options}
        key = archive.fingerprint, request.settings, repr(request.options)
        return self._series.get(key, partial(warp_archive, archive, on_update=on_update, **how))
