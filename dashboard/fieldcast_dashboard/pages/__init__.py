"""The list of pages. Each is imported when it is first opened."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from fieldcast.backtesting.groupings import can_split
from fieldcast.data.gridded import has_analysis
from fieldcast.methods.pair import Pair
from fieldcast_dashboard.pages.base import Page
from fieldcast_dashboard.selection import Selection


@dataclass(frozen=True)
class PageEntry:
    #: The page's name in the URL.
    slug: str
    #: Pages of one group share a tab, and are told apart by their titles.
    group: str
    title: str
    home: str
    #: Whether to list it for the chosen data and methods; it can be linked to regardless.
    listed: Callable[[Selection], bool] = lambda _selection: True

    def load(self) -> type[Page]:
        module, name = self.home.split(":")
        return getattr(import_module(f"{__name__}.{module}"), name)


def _is_seasonal(selection: Selection) -> bool:
    return selection.archive.period != "instant"


def _has_components(selection: Selection) -> bool:
    return _is_seasonal(selection) or any("pca" in method.id for method in selection.methods)


def _has_dynamics(selection: Selection) -> bool:
    return any(not isinstance(method.estimator, Pair) for method in selection.methods)


def _has_leads(selection: Selection) -> bool:
    return _has_several_leads(selection) or selection.archive.is_stitched


def _has_several_leads(selection: Selection) -> bool:
    return len(selection.collection.leads) > 1


def _has_terrain(selection: Selection) -> bool:
    # A region without sites is for the page to explain.
    archive, area = selection.archive, selection.area
    sites = selection.sites if area and len(area.select(archive.sites)) else archive.sites
    return can_split(sites, "surface") or can_split(sites, "height")


def _has_analysis(selection: Selection) -> bool:
    # An analysis beside the stations is verified for the whole domain alone.
    archive = selection.archive
    return has_analysis(archive) and (archive.grid is not None or selection.area is None)


def _has_members(selection: Selection) -> bool:
    return len(selection.archive.members) > 1


_ENTRIES = (
    PageEntry("fields", "Fields", "Fields", "fields.page:FieldsPage"),
    PageEntry("variograms", "Variograms", "Variograms", "variograms:VariogramsPage"),
    PageEntry("calibration", "Calibration", "Histograms", "calibration:HistogramsPage"),
    PageEntry(
        "reliability", "Calibration", "Reliability and spread", "calibration:ReliabilityPage"
    ),
    PageEntry("pit-maps", "Calibration", "PIT maps", "calibration:PitMapsPage"),
    PageEntry("scores", "Scores", "Scorecard", "scorecard:ScorecardPage"),
    PageEntry("scores-time", "Scores", "Over time", "scores:OverTimePage"),
    PageEntry("scores-lead", "Scores", "By lead", "leads:ByLeadPage", _has_leads),
    PageEntry(
        "scorecard-leads", "Scores", "Lead scorecard", "leads:LeadScorecardPage", _has_several_leads
    ),
    PageEntry("scores-scale", "Scores", "By scale", "scales:ByScalePage"),
    PageEntry("scores-terrain", "Scores", "By terrain", "terrain:ByTerrainPage", _has_terrain),
    PageEntry("scores-map", "Scores", "By site", "scores:BySitePage"),
    PageEntry("scores-parts", "Scores", "Parts", "score_parts:ScorePartsPage"),
    PageEntry("decisions", "Scores", "Decisions", "decisions:DecisionsPage"),
    PageEntry("fractions", "Scores", "Fractions skill", "fractions:FractionsPage", _has_analysis),
    PageEntry("terciles", "Scores", "Terciles", "terciles:TercilesPage", _is_seasonal),
    PageEntry("cases", "Scores", "Cases", "cases:CasesPage"),
    PageEntry("regions", "Regions & routes", "Regions & routes", "regions.page:RegionsPage"),
    PageEntry("warp", "Warp", "Warp", "warp.page:WarpPage"),
    PageEntry("model", "Model", "Parameters", "model.parameters:ParametersPage"),
    PageEntry("members", "Model", "Member errors", "model.members:MemberErrorsPage", _has_members),
    PageEntry("correlation", "Model", "Correlation map", "model.correlation:CorrelationPage"),
    PageEntry("weighting", "Model", "Weighting", "model.weighting:WeightingPage", _is_seasonal),
    PageEntry(
        "components", "Model", "Components", "model.components:ComponentsPage", _has_components
    ),
    PageEntry("dynamics", "Model", "Dynamics", "model.dynamics:DynamicsPage", _has_dynamics),
    PageEntry("mcmc", "Model", "MCMC", "model.mcmc:McmcPage", _has_dynamics),
    PageEntry("data", "Data", "Data", "data.page:DataPage"),
)
PAGES = {entry.slug: entry for entry in _ENTRIES}
GROUPS = tuple(dict.fromkeys(entry.group for entry in _ENTRIES))
