"""Model: how alike the errors of the members are."""

import calendar
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from fieldcast.data.summary import member_error_correlation
from fieldcast.data.times import month_of
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Block, Figure
from fieldcast_dashboard.pages.base import Page, Show
from fieldcast_dashboard.plots.matrix import correlation_plot
from fieldcast_dashboard.selection import Selection


class MemberErrorsPage(Page):
    unused_controls = ("threshold", "methods", "settings")

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        archive = selection.archive
        if len(archive.members) < 2 or not archive.has_pairs[selection.span].any():
            raise FieldcastError("Error correlations need two members or more, and observations.")
        if selection.area is not None:
            archive = archive.take(selection.site_positions)
        dates = selection.span[archive.has_pairs[selection.span]]
        months = month_of(archive.times[dates])
        periods = {"All dates": dates}
        if len(np.unique(months)) > 1 and archive.period != "year":
            for month in dict.fromkeys(months.tolist()):
                periods[calendar.month_name[month]] = dates[months == month]
        matrices = {name: member_error_correlation(archive, own) for name, own in periods.items()}
        # A month with a single case has no correlations.
        matrices = {name: matrix for name, matrix in matrices.items() if np.isfinite(matrix).any()}
        if not matrices:
            raise FieldcastError("Error correlations need more cases. Choose more dates.")
        lowest = min(float(np.nanmin(np.nan_to_num(matrix, nan=1))) for matrix in matrices.values())
        others = ~np.eye(len(archive.members), dtype=bool)
        advice = (
            " It is 0.5 for unbiased members with the right spread; near 1, they all make "
            "the same mistakes."
        )
        return [
            Figure(
                key=f"matrix-{name}",
                title=f"{name}: correlation of the members' errors",
                caption=f"Mean correlation {np.nanmean(matrix[others]):.2f}.{'' if k else advice}",
                draw=partial(correlation_plot, matrix, archive.members, lowest),
                data=partial(pd.DataFrame, matrix, archive.members, archive.members),
                height="most" if len(matrices) > 1 else "full",
            )
            for k, (name, matrix) in enumerate(matrices.items())
        ]

    def code(self, selection: Selection) -> str:
        first, last = selection.span[[0, -1]]
        chosen = "archive.take(area.select(archive.sites))" if selection.area else "archive"
        return (
            "import numpy as np\n"
            f"correlation = fc.member_error_correlation({chosen}, np.arange({first}, {last + 1}))\n"
        )
