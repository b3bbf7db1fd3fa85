"""Which names of columns or variables together state a distribution, and what each stands for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from fieldcast.io.names import split_units

_WORDS = {
    "mean": "mean",
    "meanlog": "meanlog",
    "location": "location|loc|mu",
    "shape": "shape",
    "sd": "sd|std|stdev|stddev|spread",
    "variance": "variance|var",
    "sdlog": "sdlog",
    "scale": "scale|sigma",
    "rate": "rate",
    "logsd": r"log[\s._]?(?:sd|std|sigma|scale)",
    "logvar": r"log[\s._]?(?:var|variance)",
}
_SPREADS = "sd", "scale", "variance", "logsd", "logvar"
_PAIRS = (
    *((first, second) for first in ("mean", "location") for second in _SPREADS),
    *(("meanlog", "sdlog"), ("shape", "scale"), ("shape", "rate")),
)
_APART = r"(?:(?P<stem>.*?)[\s._-]+|(?P<short>ens|fcst|fc))?"
_QUANTILE = re.compile(
    rf"(?i){_APART}(?:(?P<mark>q|p|quantile|percentile)[\s._]?(?P<number>\d+(?:\.\d+)?)%?"
    r"|(?P<percent>\d+(?:\.\d+)?)%|^(?P<share>0\.\d+))"
)
#: People type headings such as '2,5%', '10 %' and '90th percentile', which are no members.
_RESPELLINGS = (
    (r"(?<=\d),(?=\d)", "."),
    (r"^([\d.]+)\s+%", r"\1%"),
    # As it stands, '2.5%' would be the 5% of a system called 2.
    (r"(?i)(?<![^\s_-])(\d+(?:\.\d+)?)(?:%|(?:st|nd|rd|th)[\s._-]*percentile)", r"q\1"),
)
_EVENT = re.compile(
    rf"(?i){_APART}(?:p|prob|probability)[\s._]?(?P<side>above|below|gt|ge|lt|le|>=?|<=?)[\s._]?"
    r"(?P<number>-?\d+(?:\.\d+)?)"
)
_CHANCE = re.compile(rf"(?i){_APART}(?:pop|prob|probability)")
_SIDES = {"above": ">", "gt": ">", "ge": ">=", "below": "<=", "le": "<=", "lt": "<"}
#: The label of a probability; the event may follow it.
CHANCE = "probability"


@dataclass(frozen=True)
class Group:
    #: What its names have in common, less their parts.
    stem: str
    names: tuple[str, ...]
    #: Such as ('mean', 'sd'), ('q5', 'q50', 'q95') or ('probability >0',).
    labels: tuple[str, ...]


def groups_in(names: Iterable[str]) -> list[Group]:
    bare = {name: split_units(name)[0] for name in names}
    return [*_pairs(bare), *_quantiles(bare), *_chances(bare)]


def _stem(match: re.Match[str]) -> str:
    return match["stem"] or match["short"] or ""


def _pairs(bare: dict[str, str]) -> list[Group]:
    parts: dict[str, dict[str, str]] = {}
    for label, words in _WORDS.items():
        for name, text in bare.items():
            if match := re.fullmatch(f"(?i){_APART}(?:{words})", text):
                parts.setdefault(_stem(match), {}).setdefault(label, name)
            elif match := re.fullmatch(rf"(?i)(?:{words})[\s._-]+(.+)", text):
                parts.setdefault(match[1], {}).setdefault(label, name)
    groups = []
    for stem, own in parts.items():
        if pair := next((pair for pair in _PAIRS if set(pair) <= own.keys()), None):
            groups.append(Group(stem, tuple(own[label] for label in pair), pair))
    return groups


def _quantiles(bare: dict[str, str]) -> list[Group]:
    numbers: dict[tuple[str, str], dict[str, str]] = {}
    for name, text in bare.items():
        for pattern, spelling in _RESPELLINGS:
            text = re.sub(pattern, spelling, text)
        if match := _QUANTILE.fullmatch(text):
            key = _stem(match), (match["mark"] or "%").lower()
            numbers.setdefault(key, {})[name] = (
                match["number"] or match["percent"] or match["share"]
            )
    groups = []
    for (stem, _), own in numbers.items():
        percents = _percents(list(own.values()))
        inside = sorted((p, name) for p, name in zip(percents, own, strict=True) if 0 < p < 100)
        # p1, p2 and p3 are perturbed members, and q1 to q3 could be anything.
        is_counted = max(percents) <= len(percents) < 99 and all(map(str.isdigit, own.values()))
        if 50 not in percents and len(inside) > 1:
            inside = sorted([*inside, *((50.0, name) for name in _medians(bare, stem))])
        if len({p for p, _ in inside}) == len(inside) > 1 and not is_counted:
            labels = tuple(f"q{percent:g}" for percent, _ in inside)
            groups.append(Group(stem, tuple(name for _, name in inside), labels))
    return groups


def _medians(bare: dict[str, str], stem: str) -> list[str]:
    matches = {name: re.fullmatch(f"(?i){_APART}median", text) for name, text in bare.items()}
    return [name for name, match in matches.items() if match and _stem(match) == stem]


def _percents(texts: list[str]) -> list[float]:
    """From 0.05, 05, 5 or 2.5; and 025 and 975, which leave out the point."""
    values = list(map(float, texts))
    if max(values) <= 1 and any("." in text for text in texts):
        return [100 * value for value in values]
    per_mille = max(values) > 100
    return [
        value / 10 ** (len(text) - 2) if per_mille and len(text) > 2 and "." not in text else value
        for text, value in zip(texts, values, strict=True)
    ]


def _chances(bare: dict[str, str]) -> list[Group]:
    groups = []
    for name, text in bare.items():
        if match := _EVENT.fullmatch(text):
            side = _SIDES.get(match["side"].lower(), match["side"])
            groups.append(Group(_stem(match), (name,), (f"{CHANCE} {side}{match['number']}",)))
        elif match := _CHANCE.fullmatch(text):
            groups.append(Group(_stem(match), (name,), (CHANCE,)))
    return groups
