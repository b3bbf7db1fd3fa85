import pytest

from tests.dashboard.walk import Walk, data_sets
from tests.dashboard.window import Window, find


@pytest.mark.parametrize("seed", [2, 3])
def test_after_any_steps_the_window_equals_a_fresh_visit_to_its_link(seed, monkeypatch):
    walk = Walk(monkeypatch, seed)
    for _ in range(60):
        walk.step()
    assert len(set(map(str, walk.trail))) > 30


def after(monkeypatch, query, label, value):
    window = Window(monkeypatch, query, **data_sets())
    find(window.sidebar.layout, label).value = value
    return window.settle()


def test_methods_that_cannot_apply_leave_with_a_word(monkeypatch):
    window = after(monkeypatch, "data=rain&methods=raw@Sharp;emos-mean", "Data set", "west")
    assert find(window.sidebar.layout, "Methods").value == ["emos-mean"]
    assert window.choices["methods"] == "emos-mean"
    assert "raw@Sharp needs the system" in window.complaints


@pytest.mark.parametrize(
    ("query", "label", "value", "name", "becomes", "said"),
    [
        ("data=hours&page=scores-lead", "Data set", "west", "page", "scores", "By lead"),
        ("data=hours&page=regions&p.when=journey", "Data set", "west", "p.when", None, "When"),
        ("data=months&page=scores-time&p.score=rpss", "Data set", "west", "p.score", None, "Score"),
        (
            "data=west&page=scores&end=2004-02-01",
            "Methods",
            ["emos-mean"],
            "end",
            None,
            "all dates",
        ),
        ("data=west&date=2004-01-30", "Methods", ["emos-mean"], "date", "2004-02-24", "history"),
    ],
)
def test_a_choice_that_no_longer_applies_gives_way(
    query, label, value, name, becomes, said, monkeypatch
):
    window = after(monkeypatch, f"methods=raw&{query}", label, value)
    assert window.choices.get(name) == becomes
    assert window.complaints.count("fc-warning") == 1 and said in window.complaints
    assert "error" not in window.blocks
