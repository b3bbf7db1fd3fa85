"""What was understood of the data, in words and as plain values."""

from collections import Counter
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fieldcast.data.archive import Archive
from fieldcast.data.elements import UNKNOWN
from fieldcast.data.intervals import Interval, in_words
from fieldcast.data.known import default_window, trainable_dates
from fieldcast.io.leads import STEP
from fieldcast.io.pairing.quality import Sample
from fieldcast.support.arrays import Array
from fieldcast.support.messages import count, listing


@dataclass(frozen=True)
class Inspection:
    """Counts are of all dates, unless the archive is too large for memory: see `is_complete`."""

    archive: Archive

    @cached_property
    def sample(self) -> Sample:
        return Sample.of(self.archive)

    @property
    def is_complete(self) -> bool:
        return len(self.sample.dates) == len(self.archive.times)

    @property
    def pairs_by_date(self) -> Array:
        """How many sites can be verified on each of the sample's dates."""
        return self.sample.paired.sum(axis=1)

    @property
    def share_by_site(self) -> Array:
        """The share of dates on which each site can be verified."""
        return self.sample.paired.mean(axis=0)

    @cached_property
    def gaps(self) -> Array:
        """The valid times that the usual step between dates skips."""
        archive = self.archive
        times = archive.times.astype(f"datetime64[{STEP[archive.period]}]")
        steps, counts = np.unique(np.diff(times), return_counts=True)
        if not len(steps) or (np.ptp(times) / (step := steps[counts.argmax()])) > 100 * len(times):
            return archive.times[:0]
        return np.setdiff1d(np.arange(times[0], times[-1], step), times).astype("datetime64[s]")

    @property
    def pairing(self) -> str:
        """One forecast and its observation, in words."""
        archive, interval = self.archive, self.archive.interval
        if archive.pairing:
            return archive.pairing
        if archive.period != "instant" and not interval.months:
            interval = Interval("mean", months=1 if archive.period == "month" else 12)
        start, end = interval.bounds(archive.times[0:1])
        return f"forecast and observation: {in_words(interval.reduction, start[0], end[0])}"

    def as_dict(self) -> dict[str, Any]:
        archive, quantity = self.archive, self.archive.quantity
        return {
            "title": archive.title,
            "variable": archive.quantity.name,
            "units": archive.quantity.units,
            "quantity": quantity.element.name,
            "level": str(quantity.level) or None,
            "bounds": [
                end if np.isfinite(end) else None for end in (quantity.lower, quantity.upper)
            ],
            "sites": len(archive.sites),
            "times": len(archive.times),
            "members": len(archive.members),
            "member_names": list(archive.members),
            "member_groups": int(archive.groups.max()) + 1,
            "grid": archive.grid and list(archive.grid.shape),
            "first": archive.label(archive.times[0]),
            "last": archive.label(archive.times[-1]),
            "period": archive.period,
            "interval": asdict(archive.interval),
            "pairing": self.pairing or None,
            "reasons": dict(zip(("forecasts", "observations"), archive.reasons, strict=False)),
            "systems": list(archive.systems),
            "lead": archive.lead or None,
            "leads": list(archive.leads),
            "gaps": len(self.gaps),
            "cases": int(self.pairs_by_date.sum()) if self.is_complete else None,
            "simulated": archive.simulated,
            "credit": archive.credit or None,
            "warnings": list(archive.warnings),
        }

    def facts(self) -> list[tuple[str, str]]:
        """Headings with a line of text each."""
        archive = self.archive
        lines = [
            ("Data", archive.title),
            ("Variable", self._variable()),
            ("Systems", self._systems()),
            ("Members", self._members()),
            ("Further", listing(archive.predictors)),
            *zip(("Forecast", "Observed"), archive.reasons, strict=False),
            ("Pairing", self.pairing),
            ("Lead", self._lead()),
            ("Dates", self._dates()),
            ("Gaps", listing(map(archive.when, self.gaps), 4) or "none"),
            ("Sites", self._sites()),
            ("Values", self._values()),
            ("Cases", self._cases()),
            ("Source", archive.credit),
        ]
        return [(heading, text) for heading, text in lines if text]

    def _variable(self) -> str:
        quantity = self.archive.quantity
        parts = [quantity.label() if quantity.units else f"{quantity.label()}, units not stated"]
        if quantity.element is not UNKNOWN and quantity.element.name not in quantity.name.lower():
            parts.append(f"taken as {quantity.element.name}")
        for word, bound in (("below", quantity.lower), ("above", quantity.upper)):
            if np.isfinite(bound):
                parts.append(f"never {word} {bound:g}")
        if self.archive.forecast_is_anomaly:
            parts.append("forecast as anomalies")
        return ", ".join(parts)

    def _systems(self) -> str:
        sizes = Counter(filter(None, self.archive.member_systems))
        stated = self.archive.own_statements
        return listing(
            f"{n} ({stated.get(n) or count(size, 'member')})" for n, size in sizes.items()
        )

    def _members(self) -> str:
        members, groups = self.archive.members, self.archive.groups.max() + 1
        for statement in self.archive.statements:
            if statement.members == members:
                return f"none: each forecast is {statement}"
        if len(members) == 1:
            return "1 (a single forecast)"
        kinds = {1: "exchangeable", len(members): "distinguishable"}
        return f"{len(members)}, {kinds.get(groups, f'in {groups} groups')}: {listing(members, 10)}"

    def _lead(self) -> str:
        lead, leads = self.archive.lead or "not stated", self.archive.leads
        return f"{lead} (available: {listing(leads, 8)})" if len(leads) > 1 else lead

    def _dates(self) -> str:
        archive = self.archive
        noun = {"instant": "date", "month": "month", "year": "year"}[archive.period]
        first, last = map(archive.when, archive.times[[0, -1]])
        span = first if first == last else f"from {first} to {last}"
        return f"{count(len(archive.times), noun)}, {span}{' (UTC)' if noun == 'date' else ''}"

    def _sites(self) -> str:
        archive, sites = self.archive, self.archive.sites
        if (grid := archive.grid) is not None:
            rows, columns = grid.shape
            return f"{len(sites):,} cells of a {rows} × {columns} grid, about {grid.spacing:.3g} km"
        if not sites.located:
            return "one place, whose position is not stated"
        parts = [count(len(sites), "station")]
        if (names := len(np.unique(sites.name))) < len(sites):
            parts = [f"{len(sites):,} positions of {count(names, 'station')}"]
        if sites.ocean.any():
            parts.append(f"{sites.ocean.sum():,} at sea")
        if (model := archive.model_grid) is not None and model.grid is not None:
            (rows, columns), dates = model.grid.shape, count(len(model.times), "date")
            parts.append(f"with the model's {rows} × {columns} grid on {dates}")
        return ", ".join(parts)

    def _values(self) -> str:
        kinds = {"ensemble means": self.sample.mean, "observations": self.sample.observed}
        return "; ".join(
            f"{kind} from {np.nanmin(values):.4g} to {np.nanmax(values):.4g}"
            for kind, values in kinds.items()
            if np.isfinite(values).any()
        )

    def _cases(self) -> str:
        archive, cases = self.archive, int(self.pairs_by_date.sum())
        if not self.is_complete:
            seen = count(len(self.sample.dates), "date")
            return f"{cases:,} on the {seen} looked at; the rest is read when needed"
        return (
            f"{cases:,} with a forecast and an observation; a training window of "
            f"{default_window(archive)} is full on "
            f"{count(len(trainable_dates(archive)), 'date')}"
        )
