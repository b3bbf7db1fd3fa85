"""Settings that users may change, declared once on a dataclass for every front end."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fieldcast.support.errors import FieldcastError

Value = bool | int | float | str | None

_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Setting:
    """A setting's label and allowed values. A default of `None` means 'chosen from the data'."""

    label: str
    default: Value
    kind: type
    choices: tuple[str, ...] = ()
    low: float = -math.inf
    high: float = math.inf

    def parse(self, name: str, value: Value) -> Value:
        """The checked value, from itself or from its text."""
        text = str(value).strip()
        if self.default is None and text.lower() in ("none", "auto", ""):
            return None
        if self.kind is str and (text in self.choices or not self.choices):
            return text
        if self.kind is bool and text.lower() in _TRUTH:
            return _TRUTH[text.lower()]
        if self.kind in (int, float):
            try:
                number = self.kind(text)
            except ValueError:
                number = math.nan
            if math.isfinite(number) and self.low <= number <= self.high:
                return number
        raise FieldcastError(f"The setting '{name}' must be {self._allowed()}, not '{value}'.")

    def _allowed(self) -> str:
        if self.choices:
            return " or ".join(f"'{choice}'" for choice in self.choices)
        if self.kind is bool:
            return "true or false"
        number = "a whole number" if self.kind is int else "a number"
        if math.isfinite(self.low) and math.isfinite(self.high):
            return f"{number} from {self.low:g} to {self.high:g}"
        return f"{number} of at least {self.low:g}" if math.isfinite(self.low) else number


def setting(
    default: Value,
    label: str,
    *,
    kind: type | None = None,
    choices: Sequence[str] = (),
    low: float = -math.inf,
    high: float = math.inf,
) -> Any:
    """A field of a margin or dependence that users may set, in its name and in the sidebar.

    Parameters
    ----------
    default : bool, int, float, str or None
        `None` means that it is chosen from the data.
    label : str
        Its name in the sidebar.
    kind : type, optional
        Needed when the default is `None`.
    choices : list of str
        The allowed texts.
    low, high : float
        The allowed numbers.

    Returns
    -------
    dataclasses.Field

    Examples
    --------
    >>> @fc.register("scaled")
    ... class Scaled(fc.Margin):
    ...     factor: float = fc.setting(1.0, "Inflation", low=0.1, high=10)
    ...     def fit(self, training): ...
    >>> fc.method("scaled", factor=2).id
    'scaled[factor=2.0]'
    """
    described = Setting(label, default, kind or type(default), tuple(choices), low, high)
    return dataclasses.field(default=default, metadata={"setting": described})


def _declared(owner: Any) -> Iterator[tuple[str, Setting, Value]]:
    for field in dataclasses.fields(owner):
        value: Any = getattr(owner, field.name)
        if "setting" in field.metadata:
            yield field.name, field.metadata["setting"], value
        elif dataclasses.is_dataclass(value):
            yield from _declared(value)


def settings_of(owner: Any) -> dict[str, Setting]:
    """The settings of a dataclass and of the dataclasses in it, by name."""
    return {name: described for name, described, _ in _declared(owner)}


def values_of(owner: Any) -> dict[str, Value]:
    """The present value of each of `settings_of(owner)`."""
    return {name: value for name, _, value in _declared(owner)}


def configured(owner: Any, values: dict[str, Value]) -> Any:
    """A copy of `owner` with those of `values` that are its settings, each checked."""
    changes = {}
    for field in dataclasses.fields(owner):
        value = getattr(owner, field.name)
        if "setting" in field.metadata and field.name in values:
            changes[field.name] = field.metadata["setting"].parse(field.name, values[field.name])
        elif dataclasses.is_dataclass(value):
            changes[field.name] = configured(value, values)
    return dataclasses.replace(owner, **changes)
