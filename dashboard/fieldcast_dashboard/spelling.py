"""A question written out: as Python, as a command, and as a link."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any
from urllib.parse import unquote

from fieldcast.areas import Area, Route
from fieldcast.composites.lookup import presets
from fieldcast.data.units import convert
from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.options import ReadOptions
from fieldcast.io.source import DataSource
from fieldcast.question import Question
from fieldcast.studies.study import Study
from fieldcast_dashboard.url import PAGE_PREFIX
from fieldcast_dashboard.wording import as_flags, flag

_FLAGS = {one.name: flag(one.metadata.get("name", one.name)) for one in fields(Question)}
_UNKNOWN = DataSource(("YOUR_FILE",), celsius=True)


def source_of(question: Question) -> DataSource:
    """How to open its data, at its lead."""
    data, source = question.data, question.data.source or _UNKNOWN
    lead = question.lead or source.options.lead
    if not question.reads_one_lead and len(data.leads) > 1:
        lead = None
    is_own = not set(source.files) & set(DATA_SETS)
    celsius = source.celsius and is_own and question.archive.quantity.units == "degC"
    return replace(source, options=replace(source.options, lead=lead), celsius=celsius)


def _options(source: DataSource) -> dict[str, Any]:
    values = ((one, getattr(source.options, one.name)) for one in fields(ReadOptions))
    return {one.name: value for one, value in values if value not in (one.default, "")}


def _choices(question: Question) -> dict[str, Any]:
    """Less the lead, which is the source's, and the scores, whose choice changes no number."""
    left_out = "lead", "scores", "labels", "colours"
    return {k: v for k, v in question.stated.items() if k not in left_out}


def _is_forecast(question: Question) -> bool:
    return question.date is not None or question.run is not None


def python_opening(question: Question) -> list[str]:
    """Lines that define `data`, with every lead, and `archive`."""

    def files(names: tuple[str, ...]) -> str | list[str]:
        return names[0] if len(names) == 1 else list(names)

    source = source_of(question)
    named = {name: files(own) for name, own in source.system_files.items()}
    options = ({"obs": files(source.obs)} if source.obs else {}) | _options(source)
    options |= {"per_file": dict(source.per_file)} if source.per_file else {}
    words = [repr(named or files(source.files)), *(f"{k}={v!r}" for k, v in options.items())]
    lines = [f"data = fc.open({', '.join(words)})"]
    if source.celsius:
        lines.append("data = data.for_display()  # temperatures in °C")
    if source.systems:
        lines.append(f"data = data.of_systems({list(source.systems)!r})")
    if (design := question.data.design).is_fixed:
        option = f"folds={design.folds!r}" if design.folds else f"train_to={design.train_to!r}"
        lines.append(f"data = data.under({option})")
    return [*lines, "archive = data.archive()"]


def python_area(area: Area | None, question: Question) -> str:
    if area is None:
        return "None"
    if area in presets(question.archive):
        return f"fc.find_area({area.name!r}, archive)"
    return f"fc.Area.decode({area.encode()!r})"


def python_call(question: Question) -> str:
    """The line that answers it, after lines that define `data`, `archive`, `methods` and `area`."""
    choices, first = _choices(question), "archive" if question.reads_one_lead else "data"
    del choices["methods"]
    area, zones = choices.pop("area", None), choices.pop("zones", ())
    keywords = "".join(f", {name}={value!r}" for name, value in choices.items())
    if _is_forecast(question):
        function = "composite_over_time" if question.is_over_time else "composite_forecast"
        return f"forecast = fc.{function}({first}, methods[0], area{keywords})"
    if zones:
        listed = ", ".join(python_area(zone, question) for zone in zones)
        return f"zones = [{listed}]\ntable = fc.compare_zones(archive, methods, zones{keywords})"
    keywords += "".join(f", {name}={texts!r}" for name, texts in question.names.items())
    return f"results = fc.backtest({first}, methods{', area=area' if area else ''}{keywords})"


def data_words(source: DataSource) -> list[str]:
    """DATA and its flags."""
    named = [f"{name}={file}" for name, own in source.system_files.items() for file in own]
    repeated = [*({"system": one} for one in named), *({"obs": file} for file in source.obs)]
    for file, own in source.per_file.items():
        repeated += [{"per_file": f"{file}:{name}={value}"} for name, value in own.items()]
    narrowing = {"systems": ",".join(source.systems) or None, "celsius": source.celsius or None}
    flags = (word for one in (*repeated, _options(source), narrowing) for word in as_flags(one))
    return [*map(shlex.quote, source.files), *flags]


def command_of(question: Question) -> str:
    """The command that gives its numbers; empty if there is none."""
    if question.zones or question.sites is not None:
        return ""
    choices, flags = _choices(question), dict(_FLAGS)
    choices["methods"] = ",".join(one.id for one in question.methods)
    if (area := question.area) is not None:
        choices["area"] = area.name if area in presets(question.archive) else area.encode()
        choices["statistic"] = question.statistic or "none"
    words = ["fieldcast", "forecast" if _is_forecast(question) else "verify"]
    words += data_words(source_of(question))
    if _is_forecast(question):
        flags |= {"methods": "--method", "output": "-o"}
        choices["output"] = "forecast.nc"
    for name, value in choices.items():
        words += [flags[name]] if value is True else [flags[name], shlex.quote(str(value))]
    for name, texts in question.names.items():
        for identity, text in texts.items():
            words += as_flags({name.removesuffix("s"): f"{identity}={text}"})
    return " ".join(words)


def link_choices(question: Question) -> dict[str, str]:
    """The texts of a link that asks it of the same data. Its composite is on Regions & routes."""
    shared: tuple[str, ...] = "lead", "start", "end", "date", "members", "threshold", "seed"
    shared += "train_to", "folds", "withhold_sites"
    texts = {name: value for name, value in question.stated.items() if name in shared}
    texts["methods"] = ";".join(one.id for one in question.methods)
    texts["area_weights"] = int(question.area_weights) or None
    texts["area"] = question.area and question.area.encode()
    first, _, last = (question.over or "").partition("..")
    has_times = isinstance(question.area, Route) and bool(question.area.times)
    own = {
        "statistic": question.statistic,
        "when": "span" if question.over else "journey" if question.depart else None,
        "first": first or None,
        "last": last or first or None,
        "time_statistic": question.time_statistic,
        "depart": question.depart,
        "speed": question.speed,
        "own_times": 0 if question.speed and has_times else None,
        "reverse": int(question.reverse) or None,
        "cost_loss": question.cost_loss,
        "harm": question.harm,
    }
    texts |= {PAGE_PREFIX + name: value for name, value in own.items()}
    return {name: str(value) for name, value in texts.items() if value is not None}


def view_of(question: Question, study: Study) -> dict[str, str]:
    """The link that shows what a study asks, with its page if only one page can."""
    archive, threshold, source = question.archive, question.threshold, study.source
    if threshold is not None and archive.quantity.is_temperature:  # the pages are in °C
        threshold = round(float(convert(threshold, archive.quantity.units, "degC")), 10)
    is_composite = "statistic" in study.asked or question.is_over_time
    question = replace(
        question,
        start=question.start or archive.label(archive.times[0]),
        statistic=question.statistic if is_composite else None,
        threshold=threshold,
    )
    texts = link_choices(question)
    if question.area in study.shapes:
        texts["area"] = question.area.name
    page = "regions" if question.statistic else "scores-lead" if question.leads else ""
    is_of_one_run = study.asked.keys() & {"date", "run", "quantiles", "below", "above"}
    if (question.cost_loss or question.harm) and not (page or is_of_one_run):
        page = "decisions"
    if study.path is not None:
        texts |= {"window": source.options.window or "", "systems": ";".join(source.systems)}
        if source.options.lead in question.data.leads and len(question.data.leads) > 1:
            texts.setdefault("lead", source.options.lead)
    return {name: str(text) for name, text in (texts | {"page": page}).items() if text}


def name_texts(names: Mapping[str, str]) -> list[str]:
    """Labels or colours as the store lists them. A link divides a list at its semicolons."""
    signs = str.maketrans({"%": "%25", ";": "%3B", "=": "%3D"})
    return [f"{identity}={text.translate(signs)}" for identity, text in names.items()]


def names_in(texts: Iterable[str]) -> dict[str, str]:
    pairs = (text.rpartition("=") for text in texts)
    return {identity: unquote(text) for identity, _, text in pairs if identity}
