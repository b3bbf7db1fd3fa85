"""The user's own margins, dependences and scores."""

import dataclasses
import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, TypeVar

import cloudpickle

from fieldcast.backtesting.score import Score
from fieldcast.backtesting.scores import SCORES
from fieldcast.dependence.base import Dependence
from fieldcast.margins.base import Margin
from fieldcast.methods.catalogue import DEPENDENCES, ENTRIES, MARGINS
from fieldcast.methods.entries import DependenceEntry, MarginEntry
from fieldcast.support.arrays import digest
from fieldcast.support.errors import FieldcastError

Thing = TypeVar("Thing", bound=Callable[..., Any])

_NAME = re.compile(r"[a-z][a-z0-9_-]*")
_BUILT_IN_SCORES = frozenset(SCORES)


def register(
    name: str,
    *,
    title: str | None = None,
    colour: str | None = None,
    unit: Literal["", "value", "fraction"] = "value",
    is_loss: bool = True,
    of_fields: bool = False,
    needs_threshold: bool = False,
) -> Callable[[Thing], Thing]:
    """Add a margin, a dependence or a score of your own, which then works like any other.

    Decorate a subclass of `Margin` or `Dependence`, or a function `score(forecast, observation)`
    that is given a `Prediction`. The first paragraph of its docstring describes it to users.
    Registering a name again replaces it, and no cached result outlives an edit to its code.

    Parameters
    ----------
    name : str
        Its id: lower-case letters, digits, '-' and '_'.
    title : str, optional
        Its name in tables and legends.
    colour : str, optional
        A margin's colour, such as '#c2409a'.
    unit : {'value', 'fraction', ''}
        Whether a score is in the variable's units, a share, or neither.
    is_loss : bool
        Whether a lower score is better, so that methods are ranked and tested by it.
    of_fields : bool
        Whether a score gives one number for the whole field, rather than one for each site.
    needs_threshold : bool
        Whether a score can be computed only when the backtest has a threshold.

    Returns
    -------
    callable
        The decorator.

    Examples
    --------
    >>> @fc.register("wide")
    ... class Wide(fc.Margin, fc.FittedMargin):
    ...     "The ensemble mean, give or take three degrees."
    ...     def fit(self, training):
    ...         return self
    ...     def predict(self, case):
    ...         return fc.Normal(np.nanmean(case.forecast, axis=0), 3.0)
    >>> fc.method("wide:geostat").title
    'Wide + geostatistical errors'
    """
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise FieldcastError(
            f'{name!r} cannot be an id. Write it like @fc.register("my-margin"), with lower-case '
            "letters, digits, '-' and '_'."
        )
    if colour is not None and not re.fullmatch(r"#[0-9a-fA-F]{6}", colour):
        raise FieldcastError(f"Write the colour like '#c2409a', not {colour!r}.")
    label = title or re.sub(r"[-_]", " ", name).capitalize()

    def enter(thing: Any) -> Any:
        summary = " ".join(inspect.cleandoc(thing.__doc__ or f"{label}.").split("\n\n")[0].split())
        about: dict[str, Any] = {"id": name, "title": label, "summary": summary, "citation": ""}
        if inspect.isfunction(thing):
            _refuse_built_in(name, name in _BUILT_IN_SCORES)
            SCORES[name] = Score(
                label,
                summary,
                unit,
                is_loss,
                of_fields=of_fields,
                needs_threshold=needs_threshold,
                compute=thing,
            )
        elif inspect.isclass(thing) and issubclass(thing, Margin | Dependence):
            _refuse_built_in(name, any(entry.id == name for entry in ENTRIES))
            if isinstance(made := _with_defaults(thing), Margin):
                MARGINS[name] = MarginEntry(**about, margin=made, colour=colour or "")
            else:
                DEPENDENCES[name] = DependenceEntry(**about, dependence=made)
        else:
            raise FieldcastError(
                f"'{name}' must be a subclass of fc.Margin or fc.Dependence, or a function that "
                "scores."
            )
        _send_by_value(thing.__module__)
        return thing

    return enter


def _refuse_built_in(name: str, is_taken: bool) -> None:
    if is_taken:
        raise FieldcastError(f"'{name}' is one of Fieldcast's own names. Choose another.")


def _with_defaults(kind: type) -> Any:
    if "__dataclass_fields__" not in vars(kind) and "__init__" not in vars(kind):
        dataclasses.dataclass(frozen=True)(kind)
    try:
        return kind()
    except TypeError as error:
        raise FieldcastError(
            f"Cannot make a {kind.__name__} ({error}). It needs a method `fit`, and a default for "
            "each setting."
        ) from error


def _send_by_value(module_name: str) -> None:
    """Dask workers get the code itself, since they may be unable to import it."""
    module = sys.modules.get(module_name)
    is_installed = "site-packages" in (getattr(module, "__file__", None) or "")
    if module is not None and not is_installed and module_name.partition(".")[0] != "fieldcast":
        cloudpickle.register_pickle_by_value(module)


def load_plugin(path: str | Path) -> None:
    """Run a Python file for what it registers. Never call this with text from a web page."""
    file = Path(path).expanduser()
    spec = importlib.util.spec_from_file_location(f"plugin_{digest(file.resolve())[:12]}", file)
    if spec is None or not file.is_file():
        raise FieldcastError(f"The plugin '{path}' is not a Python file. Check its name.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # Last, so that its helpers are found but its neighbours cannot hide a library.
    sys.path.append(folder := str(file.resolve().parent))
    before = set(sys.modules)
    try:
        # Not through Python's cache of bytecode, which misses an edit made within a second.
        exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        where = f" in line {lines[-1]}" if lines else ""
        raise FieldcastError(
            f"The plugin '{path}' failed{where}: {type(error).__name__}: {error}"
        ) from error
    for helper in set(sys.modules) - before:
        if str(getattr(sys.modules[helper], "__file__", "")).startswith(folder):
            _send_by_value(helper)
