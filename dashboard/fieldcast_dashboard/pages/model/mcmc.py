"""Model: the full MCMC of a dynamic wind model, with its diagnostics."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import param

from fieldcast.dynamic import DynamicModel
from fieldcast.dynamic.convergence import LARGEST_R_HAT, SMALLEST_SAMPLE
from fieldcast.dynamic.estimators import MCMC, QUICK
from fieldcast.dynamic.fitted import TITLES
from fieldcast.dynamic.sampler import TARGET_ACCEPTANCE
from fieldcast.methods import Method, method
from fieldcast_dashboard.blocks import Block, Figure, Note, Table, Widgets
from fieldcast_dashboard.pages.base import Show
from fieldcast_dashboard.pages.model.dynamics import DynamicPage, dynamic_methods, fitted_model
from fieldcast_dashboard.plots.wind import posterior_plot, trace_plot
from fieldcast_dashboard.selection import Selection

_STATICS = {
    TITLES["power"]: "1 leaves the values as they are, 0.5 is a square root and 0 a logarithm.",
    TITLES["range"]: "Errors are all but unrelated at three times this distance.",
    TITLES["nugget"]: "The share of the error variance that neighbours do not have in common.",
    TITLES["base"]: "The latent variance when the members agree.",
    TITLES["slope"]: "Above zero, a wider ensemble means larger errors.",
    TITLES["variance"]: "The latent error variance on the last training date.",
}


def _with_unit(name: str) -> str:
    return f"{name} (km)" if name == TITLES["range"] else name


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"


class McmcPage(DynamicPage):
    iterations = param.Selector(
        objects={f"{n:,}": n for n in (200, 1000, 4000, 10_000, 50_000)}, default=4000
    )
    chains = param.Selector(objects={str(n): n for n in (2, 3, 4)}, default=2)
    run = param.Boolean(False)

    _pressed, has_widgets = False, True
    unused_controls = ("threshold", "span", "area")

    @property
    def was_started_by_button(self) -> bool:
        return self._pressed

    def own_controls(self, selection: Selection) -> Sequence[Any]:
        return [
            self.selector("iterations", "Iterations", width=110),
            self.selector("chains", "Chains", width=90),
        ]

    def _full(self, selection: Selection) -> Method:
        chosen = self.picked(selection)
        return method(chosen, mode=MCMC, iterations=self.iterations, chains=self.chains)

    def _switch(self, label: str, *, run: bool) -> Widgets:
        """A button that changes the page, which also stops whatever is being computed."""

        def press() -> None:
            self._pressed, self.run = run, run

        look = {"label": label, "variant": "contained" if run else "outlined", "align": "start"}
        return Widgets(key=label, make=partial(self.button, label, press, **look))

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        chosen = self.picked(selection)
        fitted = fitted_model(selection, method(chosen, mode=QUICK, refit=1))
        quick = {p.name: p.value for p in fitted.parameters() if p.name in _STATICS}
        job = f"{self.chains} chains of {self.iterations:,} iterations for {selection.when}"
        table = _quick_table(chosen, quick)
        if not self.run:
            text = f"Full MCMC gives the posterior of the parameters below. It runs {job}."
            return [Note(key="state", text=text), self._switch("Run MCMC", run=True), table]
        text = f"Running {job}. The page stays usable; any change starts it afresh."
        show([Note(key="state", text=text), self._switch("Cancel", run=False), table])
        return _posterior_blocks(chosen, fitted_model(selection, self._full(selection)), quick)

    def code(self, selection: Selection) -> str:
        if not dynamic_methods(selection):
            return ""
        return (
            f"full = fc.method({self._full(selection).id!r})\n"
            f"model = full.fit(archive.training({selection.date!r}))\n"
            "diagnostics, traces = model.diagnostics(), model.traces()\n"
        )


def _quick_table(chosen: Method, quick: dict[str, float]) -> Table:
    values = pd.DataFrame([quick], ["Estimate"])
    return Table(
        key="quick",
        title=f"{chosen.title} in quick mode",
        caption="Point estimates of the static parameters from this date's training window. "
        "Hover over a heading for its meaning.",
        colour=chosen.colour,
        cells=values.map(_number).rename(columns=_with_unit).rename_axis(""),
        hints=[_STATICS[name] for name in quick],
        data=values.copy,
    )


def _diagnostics_table(chosen: Method, table: pd.DataFrame, acceptance: float) -> Table:
    cells = {
        "Quick mode": table["quick"].map(_number, na_action="ignore").fillna("–"),
        "Posterior mean": table["mean"].map(_number),
        "95% interval": table["lower"].map(_number) + " to " + table["upper"].map(_number),
        "R-hat": table["r_hat"].map("{:.3f}".format),
        "Effective sample size": table["effective_size"].map("{:,.0f}".format),
        "Converged": table["converged"].map({True: "yes", False: "no"}),
    }
    return Table(
        key="diagnostics",
        title=f"{chosen.title} by full MCMC",
        caption=f"Converged means R-hat up to {LARGEST_R_HAT} and at least {SMALLEST_SAMPLE} "
        f"effective draws. The sampler took {acceptance:.1%} of its proposals and aims at "
        f"{TARGET_ACCEPTANCE:.1%}.",
        colour=chosen.colour,
        cells=pd.DataFrame(cells).rename(index=_with_unit).rename_axis(""),
        data=table.copy,
    )


def _posterior_blocks(chosen: Method, model: DynamicModel, quick: dict[str, float]) -> list[Block]:
    table, traces = model.diagnostics().assign(quick=pd.Series(quick)), model.traces()
    warm_up = traces.attrs["warm_up"]
    if table["converged"].all():
        verdict = Note(key="state", text="The chains have converged.", tone="answer")
    else:
        verdict = Note(key="state", text=model.notices[0], tone="warning")
    blocks = [verdict, _diagnostics_table(chosen, table, traces.attrs["acceptance"])]
    for name in table.index:
        chains, label = traces.sel(parameter=name).T.to_pandas(), _with_unit(name)
        kept = chains.iloc[warm_up:]
        draws = kept.to_numpy().ravel()
        blocks += [
            Figure(
                key=f"trace-{name}",
                title=f"{name}: traces",
                caption="After the shaded warm-up, the chains should overlap and show no trend.",
                draw=partial(trace_plot, chains, warm_up, label),
                data=chains.copy,
                columns=7,
                height=230,
            ),
            Figure(
                key=f"posterior-{name}",
                title=f"{name}: posterior",
                caption=_STATICS[name],
                draw=partial(posterior_plot, draws, quick.get(name), chosen.colour, label),
                data=kept.copy,
                columns=5,
                height=230,
            ),
        ]
    return blocks
