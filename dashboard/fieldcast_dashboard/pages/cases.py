"""Cases: the dates worth a look, and those behind a site's score or a histogram's bar."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.backtesting import SCORES, Results
from fieldcast.backtesting.cases import bar_by_date, case_table, in_bar
from fieldcast.backtesting.notable import notable_dates
from fieldcast.backtesting.statistics import HISTOGRAMS, SPREADS
from fieldcast.methods import Method, method
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast.verify.histogram import KINDS
from fieldcast_dashboard.blocks import Block, Figure, Note, Table
from fieldcast_dashboard.pages.base import Page, Show, footnotes
from fieldcast_dashboard.pages.clicks import case_link, date_at, site_at
from fieldcast_dashboard.pages.mapping import map_block, sites_of
from fieldcast_dashboard.plots.comparison import lines, method_colours, titled
from fieldcast_dashboard.plots.style import GREY, INK, Scale
from fieldcast_dashboard.selection import Selection

_LISTED = 8
_number = SCORES["crps"].format


class CasesPage(Page):
    method = param.String("")
    site = param.String("")
    histogram = param.Selector(objects=["", *KINDS], default="")
    bar = param.Integer(1, bounds=(1, None))
    #: That of the histogram whose bar is shown; 0 is whole fields.
    patch = param.Integer(0, bounds=(0, None))

    unused_controls = ("threshold",)

    def controls(self, selection: Selection) -> Sequence[Any]:
        return [self.method_choice(selection)]

    def suits(self, selection: Selection, name: str, value: Any) -> bool:
        return name != "site" or value in selection.sites.id

    def _reference(self, selection: Selection) -> Method:
        """The method's raw forecast if there can be one, and otherwise the first method."""
        system = self.picked(selection).system
        (raw,) = selection.named([method(f"raw@{system}" if system else "raw")])
        usual = selection.methods[0] if raw.obstacle(selection.archive) else raw
        return next((one for one in selection.methods if one.id == usual.id), usual)

    def question(self, selection: Selection) -> Question:
        """A site or a bar must rest on the very cases of the summary that led to it."""
        if self.site or self.histogram:
            kinds = "pit", "rank", self.histogram or "rank"
            scores = "crps", SPREADS, *(HISTOGRAMS[k] for k in kinds)
            return selection.asking(scores=scores, patch=self.patch or None)
        reference = self._reference(selection)
        added = () if reference in selection.methods else (reference,)
        return selection.asking(scores=("crps",), methods=(*added, *selection.methods))

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        if not (self.site or self.histogram):
            return self.verified(selection, show, self._notable)
        chosen, results = self.picked(selection), selection.verify(self.question(selection))
        try:
            blocks = (self._at_site if self.site else self._in_bar)(selection, results, chosen)
        except FieldcastError as error:
            blocks = [Note(key="absent", text=error.message, tone="warning")]
        offers = {"Dates worth a look": self.link(own={"method": self.method})}
        extent, *rest = footnotes(selection, results)
        return [*blocks, replace(extent, offers=offers), *rest]

    def _notable(self, selection: Selection, results: Results) -> list[Block]:
        chosen = self.picked(selection)
        reference, archive = self._reference(selection), selection.archive
        table, quantity = notable_dates(results, chosen, reference), archive.quantity
        extreme = "Mean observation" if quantity.harm else "Observed anomaly (root mean square)"
        words = {
            "miss": ("Largest miss", f"CRPS of {chosen.title}"),
            "gain": ("Largest gain", f"CRPS of {reference.title} less that of {chosen.title}"),
            "extreme": ("Most extreme event", extreme),
            "disagreement": ("Strongest disagreement", "Standard deviation of the raw members"),
        }
        times = table["time"].to_numpy("datetime64[s]")
        cells = pd.DataFrame(
            {
                "Date": [archive.when(time) for time in times],
                "Measured by": [words[reason][1] for reason in table.index],
                quantity.label("That date"): table["value"].map(_number).to_numpy(),
                quantity.label("Median date"): table["median"].map(_number).to_numpy(),
            },
            pd.Index([words[reason][0] for reason in table.index], name="Why"),
        )
        listing = self._listing(selection, "Dates worth a look", cells, table, times)
        scores = titled(results.by_date("crps"), results.methods)
        colours, label = method_colours(results.methods), quantity.label("CRPS")
        series = self._series(selection, scores, colours, label, "CRPS by date", "Lower is better.")
        return [listing, series]

    def _at_site(self, selection: Selection, results: Results, chosen: Method) -> list[Block]:
        archive, quantity = selection.archive, selection.archive.quantity
        cases = self._cases(selection, results, chosen, site=self.site).set_index("time")
        name = archive.sites.title(int(np.argmax(archive.sites.id == self.site)))
        if cases.empty:
            raise FieldcastError(f"{name} has no case on these dates, or lies outside the region.")
        curves = {"Observed": cases["observation"]}
        for one in results.methods:
            own = self._cases(selection, results, one, site=self.site)
            curves[one.title] = own.set_index("time")["mean"]
        colours = method_colours(results.methods) | {"Observed": INK}
        title = f"{name}: mean forecasts and observations"
        caption = f"{len(cases)} cases, on which {chosen.title} has a mean CRPS of "
        caption += f"{quantity.amount(cases['crps'].mean(), '.3f')}."
        table = pd.DataFrame(curves)
        series = self._series(selection, table, colours, quantity.label(), title, caption)
        worst = cases.nlargest(_LISTED, "crps")
        headings = {"observation": "Observed", "mean": "Mean", "spread": "Spread", "crps": "CRPS"}
        cells = worst[list(headings)].map(_number)
        cells.columns = pd.Index(map(quantity.label, headings.values()))
        times = worst.index.to_numpy("datetime64[s]")
        cells.index = pd.Index([archive.when(time) for time in times], name="Date")
        title = f"The largest misses of {chosen.title} here"
        return [series, self._listing(selection, title, cells, cases, times)]

    def _in_bar(self, selection: Selection, results: Results, chosen: Method) -> list[Block]:
        archive, kind = selection.archive, KINDS[self.histogram]
        table = bar_by_date(results, chosen, self.histogram, self.bar - 1)
        bars = len(results.histogram(chosen, self.histogram).counts)
        text = (
            f"Bar {self.bar} of {bars} in the {kind.title} histogram of {chosen.title} holds "
            f"{table['in_bar'].sum():,.0f} of {table['cases'].sum():,} cases. In a flat "
            f"histogram it would hold {table['expected'].sum():,.0f}."
        )
        blocks: list[Block] = [Note(key="bar", text=text, tone="answer")]
        most = table[table["in_bar"] > 0].nlargest(_LISTED, "in_bar")
        if most.empty:
            return blocks
        times = most.index.to_numpy("datetime64[s]")
        cells = most.map(lambda count: f"{count:,.1f}".removesuffix(".0"))
        cells.columns = pd.Index(["Cases", "In this bar", "If flat"])
        cells.index = pd.Index([archive.when(time) for time in times], name="Date")
        has_map = not kind.of_fields and table["cases"].max() > 1
        title = "The dates with most of them" if has_map else "Dates in this bar"
        listing = self._listing(selection, title, cells, table, times)
        blocks.append(replace(listing, columns=6 if has_map else 12))
        if has_map:
            blocks.append(self._bar_map(selection, results, chosen, times[0]))
        counts = table[["in_bar", "expected"]].set_axis(["In this bar", "If flat"], axis=1)
        colours = {"In this bar": chosen.colour, "If flat": GREY}
        caption = "Peaks are dates on which many cases fell in this bar together."
        series = self._series(selection, counts, colours, "Cases", "This bar by date", caption)
        return [*blocks, series]

    def _bar_map(
        self, selection: Selection, results: Results, chosen: Method, time: np.datetime64
    ) -> Figure:
        archive = selection.archive
        cases = self._cases(selection, results, chosen, times=(time,))
        inside = in_bar(results, chosen, self.histogram, self.bar - 1, cases)
        cases, date = cases[inside].set_index("site"), archive.label(time)
        sites = sites_of(selection, cases)
        errors = (cases["mean"] - cases["observation"]).to_numpy()

        def opens(lon: float, lat: float) -> str | None:
            site = site_at(sites, lon, lat)
            return site and case_link(self, selection, date, method=chosen, site=site)

        figure = map_block(
            selection,
            sites,
            errors,
            Scale.centred(archive.quantity.label("Forecast minus observation"), [errors]),
            key="bar-sites",
            title=f"Where they were on {archive.when(time)}",
            caption="Only the sites in this bar. Click one for its distribution.",
            height="half",
        )
        return replace(figure, opens=opens)

    def _cases(
        self, selection: Selection, results: Results, one: Method, **which: Any
    ) -> pd.DataFrame:
        read = partial(case_table, results, one, cache=selection.may_cache, **which)
        return selection.remember((results, one.id, *which.items()), read)

    def _link(self, selection: Selection, time: np.datetime64) -> str:
        date = selection.archive.label(time)
        return case_link(self, selection, date, method=self.picked(selection), site=self.site)

    def _listing(
        self, selection: Selection, title: str, cells: pd.DataFrame, data: pd.DataFrame, times: Any
    ) -> Table:
        """Cells with a row for each of the times, which it opens."""
        queries = [self._link(selection, time) for time in times]
        return Table(
            key="listing",
            title=title,
            caption="Click a row to open that date's forecast.",
            cells=cells,
            links=pd.DataFrame(dict.fromkeys(cells.columns, queries), cells.index),
            data=lambda: data,
        )

    def _series(
        self,
        selection: Selection,
        table: pd.DataFrame,
        colours: Mapping[str, str],
        label: str,
        title: str,
        caption: str,
    ) -> Figure:
        return Figure(
            key="series",
            title=title,
            caption=f"{caption} Click a date to open its forecast.",
            draw=partial(lines, table, colours, "Date", label),
            data=lambda: table,
            columns=12,
            opens=lambda x, _y: self._link(selection, date_at(table.index.to_numpy(), x)),
        )

    def code(self, selection: Selection) -> str:
        chosen = self.picked(selection).id
        if self.site:
            return f"cases = fc.case_table(results, {chosen!r}, site={self.site!r})\n"
        if self.histogram:
            histogram = f"results.histogram({chosen!r}, {self.histogram!r})"
            return f"by_date = {histogram}.by_date[:, {self.bar - 1}]\n"
        reference = self._reference(selection).id
        return f"dates = fc.notable_dates(results, {chosen!r}, {reference!r})\n"
