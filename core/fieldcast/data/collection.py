"""Forecasts at every lead, of which methods see one lead at a time."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from fieldcast.data.archive import Archive
from fieldcast.data.design import Design
from fieldcast.data.display import for_display
from fieldcast.data.systems import of_systems, system_named
from fieldcast.data.window import Window
from fieldcast.support.arrays import digest
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import listing

if TYPE_CHECKING:
    from fieldcast.io.source import DataSource


class NoForecast(FieldcastError):
    """None of the chosen systems reaches a lead that the data has."""


class Collection:
    """Forecasts by issue time, lead, member and site, with each member belonging to a system.

    Get one from `fieldcast.open`. Its files have been opened once, and a lead's values are read
    when `archive` is first asked for them.

    Parameters
    ----------
    read : callable
        From a lead, or `None` for the usual one, to its `Archive`.
    leads : list of str, optional
        Every lead, in order; by default those that the usual archive lists.
    systems : list of str, optional
        The names of the forecast systems; by default those of the usual archive.

    Examples
    --------
    >>> data = fc.open("germany-rain")
    >>> data.systems, data.leads[:2]
    (('Sharp', 'Smooth'), ('24h', '48h'))
    >>> data.archive("48h").lead
    '48h'
    """

    def __init__(
        self,
        read: Callable[[str | None], Archive],
        *,
        leads: Sequence[str] | None = None,
        systems: Sequence[str] | None = None,
    ) -> None:
        self._read, self._leads, self._systems = read, leads, systems
        self._kept: Memo[Archive] = Memo()
        #: For each way in which a lead was written, its label.
        self._labels: dict[str | None, str] = {}
        self._turn = threading.RLock()
        self._identify: Callable[[], str] = lambda: uuid4().hex
        #: How to open it again, if a front end opened it.
        self.source: DataSource | None = None
        self.design = Design()
        self._designed: dict[Design, Collection] = {}
        self._plain: Collection | None = None

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two collections only if every lead, system, grid and reading option is.

        Leads are read on demand, so each opening of files counts as other data.
        """
        return self._identify()

    def _derived(self, other: Collection, *change: object) -> Collection:
        other._identify = lambda: digest(self.fingerprint, *change)
        return other

    @classmethod
    def of(cls, data: Archive | Collection) -> Collection:
        """A collection as it is, or one that holds nothing but an archive."""
        if isinstance(data, Collection):
            return data

        def read(lead: str | None) -> Archive:
            if lead not in (None, data.lead):
                raise FieldcastError(f"This archive holds the lead '{data.lead}' alone.")
            return data

        whole = cls(read, leads=[data.lead] if data.lead else [], systems=data.systems)
        whole.design = data.design
        whole._identify = lambda: digest(data.fingerprint, data.lead, data.title, data.warnings)
        return whole

    def __repr__(self) -> str:
        systems = f"{', '.join(self.systems)}; " if self.systems else ""
        return (
            f"<Collection {self.title!r}: {systems}leads {', '.join(self.leads) or 'not stated'}>"
        )

    @cached_property
    def title(self) -> str:
        return self.archive().title

    @cached_property
    def leads(self) -> tuple[str, ...]:
        """The leads that some system has, in order."""
        return self.archive().leads if self._leads is None else tuple(self._leads)

    @cached_property
    def systems(self) -> tuple[str, ...]:
        """The names of the forecast systems; none if there is just one, without a name."""
        return self.archive().systems if self._systems is None else tuple(self._systems)

    def archive(self, lead: str | None = None) -> Archive:
        """The forecasts for a lead such as '48h', or for a range such as '1h..12h'.

        It has the members of the systems that reach this lead.
        """
        with self._turn:
            return self.keep(lead, self.visit(lead))

    def keep(self, lead: str | None, archive: Archive) -> Archive:
        """Keep an archive that was visited."""
        with self._turn:
            self._labels[lead] = self._labels[archive.lead] = archive.lead
            return self._kept.get(archive.lead, lambda: archive)

    def visit(self, lead: str | None) -> Archive:
        """Like `archive`, but one that has to be read is not kept."""
        with self._turn:
            return self._kept.peek(self._labels.get(lead)) or self._read(lead)

    def fits_in_memory(self, example: Archive) -> bool:
        """Whether all leads can be kept, if they are as large as this one."""
        return max(example.dataset.nbytes, bytes_held(example)) * len(self.leads) <= self._kept.room

    def mapped(self, change: Callable[[Archive], Archive]) -> Collection:
        """The collection with a change made to each archive."""
        return Collection(
            lambda lead: change(self.visit(lead)), leads=self._leads, systems=self._systems
        )

    def opening_at(self, usual: str) -> Collection:
        """The collection with another lead as its usual one."""
        return Collection(
            lambda lead: self.visit(lead or usual), leads=self._leads, systems=self._systems
        )

    def at_leads(self, leads: Sequence[str]) -> Collection:
        """The collection with some of its leads alone, of which the first is the usual one."""
        labels = list(dict.fromkeys(self.visit(lead).lead for lead in leads))
        return Collection(
            lambda lead: self.visit(lead or labels[0]), leads=labels, systems=self._systems
        )

    def of_systems(self, names: Iterable[str]) -> Collection:
        """The collection with some of its systems alone."""
        wanted = [system_named(name, self.systems) for name in names]

        def read(lead: str | None) -> Archive:
            archive = self.visit(lead)
            if not (present := [name for name in wanted if name in archive.systems]):
                raise NoForecast(f"{listing(wanted)} has no forecast at the lead {archive.lead}.")
            return of_systems(archive, present)

        return self._derived(Collection(read, leads=self._leads, systems=wanted), wanted)

    def for_display(self) -> Collection:
        """The collection with temperatures in °C."""
        shown = self._derived(self.mapped(for_display), "°C")
        shown.source = self.source and replace(self.source, celsius=True)
        return shown

    def with_window(self, window: Window) -> Collection:
        return self._derived(self.mapped(partial(replace, window=window)), "window", window)

    def under(self, *, train_to: str | None = None, folds: str | None = None) -> Collection:
        """The same data, on which every method trains as `backtest` does with these options."""
        return self.with_design(Design(train_to, folds))

    def with_design(self, design: Design) -> Collection:
        """Every design of one collection is made from the plain one, and once."""
        plain = self if self._plain is None else self._plain
        if design == plain.design:
            return plain
        if design not in plain._designed:
            own = plain._derived(plain.mapped(lambda one: one.with_design(design)), design)
            own.design, own._plain, own.source = design, plain, plain.source
            plain._designed[design] = own
        return plain._designed[design]

    def unloaded(self, archive: Archive) -> Archive:
        """One of its archives without the values, which are read again if they are wanted."""
        import dask
        import dask.array

        lead = archive.lead

        def values(name: str) -> Any:
            return self.archive(lead).dataset[name].values

        variables = {
            name: (v.dims, dask.array.from_delayed(dask.delayed(values)(name), v.shape, v.dtype))
            for name, v in archive.dataset.data_vars.items()
            if not archive.dataset["forecast"].chunks
        }
        light = replace(archive, dataset=archive.dataset.assign(variables), model_grid=None)
        if archive.model_grid is not None or "fingerprint" in vars(archive):
            vars(light)["fingerprint"] = archive.fingerprint  # so that its records are found again
        return light


def bytes_held(archive: Archive) -> int:
    """The memory that an archive's values take; none for those that stay on disk."""
    own = sum(v.nbytes for v in archive.dataset.data_vars.values() if v.chunks is None)
    return own + (bytes_held(archive.model_grid) if archive.model_grid else 0)
