"""The one store of a visitor's choices. Empty values are chosen from the data."""

from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np
import param

from fieldcast.areas import Area
from fieldcast.data.collection import Collection
from fieldcast.data.times import parse_time
from fieldcast.io.catalogue import DEFAULT_DATA_SET
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.keeping.desk import Desk
from fieldcast_dashboard.keeping.opened import Opened
from fieldcast_dashboard.keeping.shelf import KEPT, OWN_DATA, Gone, Shelf

__all__ = ["KEPT", "OWN_DATA", "UPLOADED_DATA", "Store"]

#: The name under which a visitor's upload is listed.
UPLOADED_DATA = "upload"
_OF_ONE_DATA_SET = (
    *("variable", "fixes", "systems", "lead", "area", "date", "start", "end", "window"),
    *("threshold", "train_to", "folds", "withhold_sites", "predictors"),
)
_OF_A_STUDY = ("methods", "labels", "colours", "members", "area_weights", "seed")


class SingleFields(FieldcastError):
    """The chosen study is of a warp, and no archive."""


class Store(param.Parameterized):
    """Every parameter with a precedence of zero or more is mirrored in the URL."""

    page = param.String("fields")
    data = param.String(DEFAULT_DATA_SET)
    variable = param.String("")
    fixes = param.List([], item_type=str, doc="Such as obs_shift=-1d, for the served data.")
    systems = param.List([], item_type=str)
    lead = param.String("")
    methods = param.List([], item_type=str)
    labels = param.List([], item_type=str, doc="Such as bma=Our BMA. They overrule a study's.")
    colours = param.List([], item_type=str)
    area = param.String("", doc="A preset's name, or a drawn shape as `Area.encode` gives it.")
    date = param.String("")
    start = param.String("")
    end = param.String("")
    window = param.Parameter(None, doc="A number of dates, or a span such as 30d.")
    train_to = param.String("")
    folds = param.String("")
    withhold_sites = param.Integer(None, bounds=(2, 1000), allow_None=True)
    predictors = param.List([], item_type=str, doc="Of those that the data brings.")
    members = param.Integer(None, bounds=(2, 1000), allow_None=True)
    threshold = param.Number(None, allow_None=True)
    area_weights = param.Boolean(False)
    seed = param.Integer(0, bounds=(0, 2**31))
    theme = param.Selector(objects=["light", "dark"])
    presenting = param.Boolean(False)
    asking = param.Boolean(False, doc="Whether a slide has the controls beside it.")
    tour = param.String("")
    scene = param.Integer(1, bounds=(1, None))

    archives = param.Dict(
        {}, precedence=-1, doc="Archives or collections beside the catalogue's, by name."
    )
    scheduler = param.String(None, allow_None=True, precedence=-1)
    revision = param.Integer(
        0, precedence=-1, doc="Raised when something outside the store changed."
    )
    desk = param.ClassSelector(class_=Desk, precedence=-1, instantiate=False)
    shelf = param.ClassSelector(class_=Shelf, precedence=-1, instantiate=False)
    keeping = param.Event(precedence=-1, doc="Asks for the dialog of the study.")

    def __init__(self, **values: Any) -> None:
        super().__init__(**{"desk": Desk(), "shelf": Shelf()} | values)

    def blank_copy(self) -> "Store":
        """With the same data within reach, and nothing chosen."""
        names = "archives", "desk", "shelf", "scheduler", "revision"
        return Store(**{name: getattr(self, name) for name in names})

    @property
    def study(self) -> Study | None:
        """What came with the chosen data, or was kept with it."""
        if self.data == UPLOADED_DATA and self.desk.in_use:
            return self.desk.in_use.study
        return self.shelf.study(self.data)

    @property
    def shapes(self) -> tuple[Area, ...]:
        return study.shapes if (study := self.study) else ()

    @property
    def has_upload(self) -> bool:
        return bool(UPLOADED_DATA in self.archives or self.desk.in_use or self.desk.upload)

    def opened(self) -> Opened | None:
        """The chosen data, unless it is the catalogue's or unknown."""
        name = self.data
        if name in self.archives:
            served = self.shelf.opened
            return (
                served
                if served and name == OWN_DATA
                else Opened(Collection.of(self.archives[name]))
            )
        if (study := self.study) and study.is_pair:
            raise SingleFields(
                f"“{study.title}” holds single fields, which only the Warp page shows."
            )
        if name.startswith(KEPT):
            return self.shelf.open(name)
        if name != UPLOADED_DATA:
            return None
        if not self.desk.in_use:
            raise Gone(
                "This view is of uploaded files, which are not here. An upload is seen only in the "
                f"browser that made it, and stays {self.desk.lifetime}, or until it is removed or "
                "the server stops. Upload the files again, and keep them as a study."
            )
        result = self.desk.attempt(self.desk.in_use)
        if result.opened is None:
            raise FieldcastError(result.problem)
        return result.opened

    def choose_data(self, name: str) -> None:
        """Switch data set, and let go of the choices that belonged to the last one.

        A study brings its own question and names, which fill the store once it has no methods.
        """
        other = self.blank_copy()
        other.data = name
        is_stored = (study := other.study) is not None and study.path is not None
        names = [*_OF_ONE_DATA_SET, *(_OF_A_STUDY if is_stored else ())]
        self.param.update(data=name, **{own: copy(self.param[own].default) for own in names})

    def time(self, shown: np.datetime64) -> np.datetime64:
        """The valid time that was chosen last, which the one on show may lag behind."""
        with suppress(FieldcastError):
            return parse_time(self.date)
        return shown

    def use_upload(self) -> None:
        """Show the visitor's files on every page, in this browser alone."""
        self.desk.change(self, self.desk.upload, in_use=self.desk.upload)
        with param.parameterized.batch_call_watchers(self):
            self.choose_data(UPLOADED_DATA)
            self.refresh()

    def refresh(self) -> None:
        """Compute the page again, after a download or a change to the saved shapes."""
        self.revision += 1
