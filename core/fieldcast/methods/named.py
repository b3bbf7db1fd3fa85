"""A method as users meet it: an estimator with a name, a colour and a training window."""

from dataclasses import dataclass

from fieldcast.data.archive import Archive
from fieldcast.data.training import Training
from fieldcast.dependence.model import Estimator, Model
from fieldcast.methods.entries import Needs
from fieldcast.support.blas import single_threaded_blas
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError
from fieldcast.support.own_code import own_code
from fieldcast.support.settings import setting

_fits: Memo[Model] = Memo(1024, megabytes=400)


@dataclass(frozen=True)
class Method:
    """Get one from `fieldcast.method`. Its `id` spells out any setting that is not the default.

    Parameters
    ----------
    id, title, summary, citation, colour : str
        How it is shown.
    window : int, optional
        Its training window, if not the archive's.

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
    window: int | None = setting(None, "Training window (dates)", kind=int, low=1)

    def obstacle(self, data: Archive | Training) -> str | None:
        """Why the method cannot apply to the data, in a sentence; `None` if it can."""
        for needs in self.needs:
            if lack := needs.unmet_by(data):
                return f"{self.title} {lack}."
        return None

    def fit(self, training: Training) -> Model:
        """Fit to the training data. Recent fits are remembered, so asking again costs nothing."""
        if obstacle := self.obstacle(training):
            raise FieldcastError(obstacle)
        own = training.with_window(self.window)
        with single_threaded_blas:
            key = self.estimator, own_code(self.estimator), own.fingerprint
            return _fits.get(key, lambda: self.estimator.fit(own))
