"""All the leads of a run that a method can draw together, and one member through them."""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from fieldcast.backtesting.when import leads_of, steps_of
from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.data.collection import Collection
from fieldcast.data.run import Step
from fieldcast.geo.sites import Sites
from fieldcast.methods import Method
from fieldcast.methods.across_leads import fit_run, is_joint
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError


def usable_steps(
    data: Collection, needed: tuple[Step, ...], method: Method, issued: np.datetime64
) -> tuple[Step, ...]:
    """The needed leads, and as many either side of them as the run and the method have."""
    every = steps_of(data, list(leads_of(data)))

    def is_usable(step: Step) -> bool:
        if method.obstacle(step.archive):
            return False
        if is_joint(method):
            return step.archive is needed[0].archive or (
                not step.archive.is_stitched and step.lead <= needed[-1].lead
            )
        ready = np.intersect1d(step.dates, method.ready_dates(step.archive))
        return issued in step.archive.issued[ready]

    before = takewhile(is_usable, [step for step in every[::-1] if step.lead < needed[0].lead])
    after = takewhile(is_usable, [step for step in every if step.lead > needed[-1].lead])
    return (*reversed(list(before)), *needed, *after)


def steps_around(
    data: Collection, archive: Archive, method: Method, case: Case
) -> tuple[Step, ...]:
    """The leads of the case's run that can be drawn with it. `archive` holds the case."""
    leads = [lead for lead, home in leads_of(data).items() if home == archive.lead]
    date = np.array([case.time]), np.array([case.issued])
    own = [step for step in (steps_of(data, leads) if leads else ()) if step.has_lead(*date)[0]]
    steps = usable_steps(data, tuple(own), method, case.issued) if own else ()
    if len(steps) < 2:
        raise FieldcastError(
            "This run has no other lead with a forecast and a full training window, so a member "
            "cannot be followed through it. Choose a later date, or data with several leads."
        )
    return steps


@dataclass(frozen=True, eq=False)
class MemberInRun:
    times: tuple[np.datetime64, ...]
    sites: Sites
    #: Leads by sites.
    fields: Array

    def at(self, case: Case) -> Array:
        """NaN at the case's sites that lack a forecast at another lead."""
        where = case.sites.positions_in(self.sites)
        return np.where(where >= 0, self.fields[self.times.index(case.time), where], np.nan)


def member_in_run(
    method: Method, steps: tuple[Step, ...], case: Case, rng: np.random.Generator
) -> MemberInRun:
    """One member at all sites, which is the same whichever of the run's cases is given."""
    issued, first = case.issued, steps[0]
    sites = first.archive.at(first.time(issued), grid=bool(case.sites.on_grid.any())).sites
    forecasts = [step.read(issued, sites)[0].forecast for step in steps]
    covered = np.all([np.isfinite(one).any(axis=0) for one in forecasts], axis=0)
    last = steps[-1].read(issued, sites.take(covered))[0]
    model = fit_run(method, steps, issued, first.archive if is_joint(method) else None)
    fields = model.predict(last).draw(1, rng)[0]
    return MemberInRun(tuple(step.time(issued) for step in steps), last.sites, fields)
