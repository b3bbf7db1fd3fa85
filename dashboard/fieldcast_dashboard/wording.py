"""How the two front ends spell the options that the core's messages name."""

import shlex
from collections.abc import Mapping
from typing import Any

from fieldcast.io.options import OPTIONS
from fieldcast.support.messages import Message, Option, worded

#: The options that a note names when the values themselves look misread.
FIXABLE = ("obs_shift", "units", "obs_units")
#: The label of the control for each option; the forms take theirs from here.
LABELS = {name: option.label for name, option in OPTIONS.items()} | {
    "obs": "Observation files",
    "system": "System",
    "per_file": "Corrections for one file",
    "threshold": "Threshold",
    "cost_loss": "Cost ÷ loss",
    "harm": "Harm is",
    "train_to": "Train to",
    "folds": "Training",
    "withhold_sites": "Withhold sites",
    "time": "Valid time",
    "member": "Member",
    "scheduler": "Dask scheduler",
}


def fixes_in(text: str) -> list[Option]:
    """The fixes that a note names."""
    return [one for one in Message(text).options if one.name in FIXABLE and one.value is not None]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def for_terminal(text: str) -> str:
    return worded(text, _as_flag)


def for_page(text: str) -> str:
    return worded(text, _as_control)


def as_flags(stated: Mapping[str, Any]) -> list[str]:
    """Keywords as they are typed in a shell; `None` means 'not stated'."""
    return [_as_flag(Option(name, value)) for name, value in stated.items() if value is not None]


def as_button(option: Option) -> str:
    """The label of a button that gives an option its value."""
    label = LABELS[option.name]
    if isinstance(option.value, bool):
        return f"{label}: {'yes' if option.value else 'no'}"
    return f"Set the {label.lower()} to {option.value}"


def _as_flag(option: Option) -> str:
    if option.value is False:
        return flag(f"no_{option.name}")
    if option.value is None or option.value is True:
        return flag(option.name)
    return f"{flag(option.name)} {shlex.quote(str(option.value))}"


def _as_control(option: Option) -> str:
    label = f"“{LABELS.get(option.name, option.name.replace('_', ' ').capitalize())}”"
    if option.value is None or option.value is True:
        return label
    return f"{label} set to {'No' if option.value is False else option.value}"
