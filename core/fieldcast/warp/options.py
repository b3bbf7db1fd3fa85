"""The settings of a warp."""

from dataclasses import dataclass

from fieldcast.support.settings import setting, settings_of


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

    stiffness: float = setting(1.0, "Stiffness", low=0.01, high=1000)
    control_points: int = setting(16, "Control points on the longer side", low=2, high=32)
    threshold: float = setting(0.0, "Ignore rain below", low=0)
    prior: str = setting("bending", "Prior", choices=("bending", "markov"))
    likelihood: str = setting("gaussian", "Likelihood", choices=("gaussian", "mixture"))
    sampling: str = setting("bilinear", "Sampling", choices=("bilinear", "bicubic"))
    kind: str = setting("auto", "Kind of field", choices=("auto", "rain", "continuous"))
    time_stiffness: float = setting(1.0, "Stiffness in time", low=0.01, high=1000)

    def __post_init__(self) -> None:
        for name, described in settings_of(self).items():
            object.__setattr__(self, name, described.parse(name, getattr(self, name)))

    @property
    def is_cubic(self) -> bool:
        return self.sampling == "bicubic"

    @property
    def is_mixture(self) -> bool:
        return self.likelihood == "mixture"
