"""The settings of a warp."""

from dataclasses import dataclass, field
from typing import Any

from fieldcast.support.settings import Value, setting, settings_of


def _setting(default: Value, label: str, text: str, **allowed: Any) -> Any:
    """A setting with the help for its flag."""
    metadata = setting(default, label, **allowed).metadata | {"help": text}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class WarpSettings:
    """How a forecast may be deformed. No default depends on units or on the size of the grid.

    Parameters
    ----------
    stiffness, time_stiffness : float
        Above 1 bends less, in space and in time.
    control_points : int
        How many lie along the longer side.
    threshold : float
        Lighter rain does not steer the warp.
    prior, likelihood, sampling, kind : str
        The forms that docs/warp.md describes.

    Examples
    --------
    >>> fc.WarpSettings(stiffness=2).stiffness
    2.0
    """

    stiffness: float = _setting(
        1.0, "Stiffness", "Above 1 bends less, below 1 more.", low=0.01, high=1000
    )
    control_points: int = _setting(
        16, "Control points", "How many lie along the longer side.", low=2, high=32
    )
    threshold: float = _setting(0.0, "Threshold", "Lighter rain does not steer the warp.", low=0)
    prior: str = _setting(
        "bending", "Prior", "Bending energy, or a Markov field.", choices=("bending", "markov")
    )
    likelihood: str = _setting(
        "gaussian",
        "Likelihood",
        "The mixture is zero-inflated, on cube roots.",
        choices=("gaussian", "mixture"),
    )
    sampling: str = _setting(
        "bilinear", "Sampling", "How to read between cells.", choices=("bilinear", "bicubic")
    )
    kind: str = _setting(
        "auto", "Kind of field", "'auto' asks the values.", choices=("auto", "rain", "continuous")
    )
    time_stiffness: float = _setting(
        1.0, "Stiffness in time", "Above 1 favours moving in space over time.", low=0.01, high=1000
    )

    def __post_init__(self) -> None:
        for name, described in settings_of(self).items():
            object.__setattr__(self, name, described.parse(name, getattr(self, name)))

    @property
    def is_cubic(self) -> bool:
        return self.sampling == "bicubic"

    @property
    def is_mixture(self) -> bool:
        return self.likelihood == "mixture"
