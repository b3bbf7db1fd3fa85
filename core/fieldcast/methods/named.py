"""A method as users meet it: an estimator with a name, a colour and a training window."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fieldcast.data.archive import Archive
from fieldcast.data.known import trainable_dates
from fieldcast.data.systems import of_systems
from fieldcast.data.training import Training
from fieldcast.data.window import Window, parse_window
from fieldcast.dependence.model import Estimator, Model
from fieldcast.methods.entries import Needs
from fieldcast.support.arrays import Array
from fieldcast.support.blas import single_threaded_blas
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import listing
from fieldcast.support.own_code import own_code
from fieldcast.support.settings import Setting, Value

_fits: Memo[Model] = Memo()


class _WindowSetting(Setting):
    def parse(self, name: str, value: Value) -> Value:
        text = super().parse(name, value)
        return None if text is None else parse_window(str(text))


@dataclass(frozen=True)
class Method:
    """Get one from `fieldcast.method`. Its `id` spells out any setting that is not the default.

    Parameters
    ----------
    id, title, summary, citation, colour : str
        How it is shown.
    window : int or str, optional
        Its training window, if not the archive's: a number of dates, '30d', '3y' or 'all'.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> model = fc.method("emos-mean").fit(archive.training("2004-02-16"))
    >>> bool(model.parameters())
    True
    """

    id: str
    title: str
    summary: str
    citation: str
    colour: str
    needs: tuple[Needs, ...]
    estimator: Estimator
    window: Window | None = field(
        default=None, metadata={"setting": _WindowSetting("Training window", None, str)}
    )
    #: The one forecast system that it uses; empty for all of them.
    system: str = ""
    #: The name that the user gave it, which its title then shows.
    label: str = ""

    @property
    def heading(self) -> str:
        """What it is called where methods go by their ids, unless they have a label."""
        return self.title if self.label else self.id

    def own_part(self, archive: Archive) -> Archive:
        """The archive with the members that this method uses."""
        valued = [name for name in archive.systems if name not in archive.probability_systems]
        names = [self.system] if self.system else valued
        return of_systems(archive, names) if names else archive

    def states_probability(self, archive: Archive) -> bool:
        """Whether all that it gives is the chance of one event."""
        return bool(self.own_part(archive).probability_systems) and self._margin == "raw"

    @property
    def is_raw(self) -> bool:
        """Whether it is the forecast as it was stated, and learns nothing."""
        return self._margin == "raw" and not self.estimator.needs_training

    @property
    def is_climatology(self) -> bool:
        """Whether it is the forecast that skill over climatology is measured against."""
        return self._margin == "climatology" and self.window is None

    def without_climate(self) -> "Method":
        """Under the title that it has where only its window stands behind it."""
        if self.label or self._margin.partition(":")[0] != "climatology":
            return self
        return replace(self, title=self.title.replace("Climatology", "Recent observations"))

    @property
    def _margin(self) -> str:
        return re.split(r"[@\[]", self.id)[0]

    def ready_dates(self, archive: Archive) -> Array:
        """Positions of the dates on which it has all the training that it needs."""
        if not self.estimator.needs_training:
            return np.arange(len(archive.times))
        own = self.own_part(archive)
        ready = trainable_dates(own, self.window)
        if len(ready) or not self.estimator.uses_whole_record:
            return ready
        # Alone or in company it is judged on the same dates, unless that would leave none.
        return trainable_dates(own, 1)

    def obstacle(self, data: Archive | Training) -> str | None:
        """Why the method cannot apply to the data, in a sentence; `None` if it can."""
        if self.system and self.system.casefold() not in map(str.casefold, data.systems):
            present = listing(data.systems) or "no named system"
            return f"{self.id} needs the system '{self.system}', but the data has {present}."
        if self.system or data.probability_systems:
            data = self._own(data) if isinstance(data, Training) else self.own_part(data)
        if (chances := data.probability_systems) and self._margin != "climatology":
            if self._margin != "raw":
                return f"{self.title} needs forecasts of values, and these are probabilities."
            if len(chances) > 1:
                return f"Probabilities cannot be pooled. Name one system, as in raw@{chances[0]}."
        looks_ahead = data.looks_ahead if isinstance(data, Training) else data.design.looks_ahead
        if looks_ahead and self.estimator.runs_forward:
            return f"{self.title} runs forward in time, so it cannot train on later years."
        for needs in self.needs:
            if lack := needs.unmet_by(data):
                return f"{self.title} {lack}."
        return None

    def _own(self, training: Training) -> Training:
        if self.system:
            own = training.of_system(self.system)
        else:
            is_pooled = self.estimator.needs_training or training.probability_systems
            own = training.of_usable_systems() if is_pooled else training
        return own.with_window(self.window)

    def past_of(self, training: Training) -> Training:
        """The training from which its dependence learns, and which its margin can hindcast."""
        return self.estimator.past_of(self._own(training))

    def fit(self, training: Training) -> Model:
        """Fit to the training data. Recent fits are remembered, so asking again costs nothing."""
        if obstacle := self.obstacle(training):
            raise FieldcastError(obstacle)
        own = self._own(training)

        def fit() -> Model:
            model: Any = self.estimator.fit(own)
            if self.estimator.needs_training:
                model = replace(model, subject=own.subject)
            is_part = self.system or own.members != training.members
            return replace(model, members=own.members) if is_part else model

        if self.is_raw:
            return fit()  # remembering it would cost more
        with single_threaded_blas:
            past = own.key(reads_target=self.estimator.reads_target, by_hour=True)
            key = self.estimator, own_code(self.estimator), past, self.system, training.members
            return _fits.get(key, fit)
