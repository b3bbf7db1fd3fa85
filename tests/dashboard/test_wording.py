"""Each front end spells the core's options its own way."""

import ast
import pickle
import re
from pathlib import Path

import pytest

import fieldcast as fc
from fieldcast.support.messages import Message, Option
from fieldcast_dashboard.blocks import Note
from fieldcast_dashboard.remedies import with_remedies
from fieldcast_dashboard.views import View
from fieldcast_dashboard.wording import for_page, for_terminal

ROOT = Path(__file__).parents[2]


def test_one_message_in_three_wordings():
    error = fc.FieldcastError("'a --b.csv' needs ", Message(Option("obs_units", "K"), "."))
    message = pickle.loads(pickle.dumps(error)).message
    assert message == str(error) == "'a --b.csv' needs obs_units='K'."
    assert for_terminal(message) == "'a --b.csv' needs --obs-units K."
    assert for_page(message) == "'a --b.csv' needs “Observed units” set to K."


def test_the_core_names_no_flag():
    texts = [
        (path.name, node.value)
        for path in (ROOT / "core").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    assert [text for text in texts if re.search(r"[ (]--(?!help)[a-z]", text[1])] == []


def test_a_suggested_window_is_a_button():
    with pytest.raises(fc.FieldcastError) as refusal:
        fc.backtest(fc.load("pacific-northwest"), "bma", end="2003-11-10")
    note = Note(key="error", text=refusal.value.message)
    [(label, query)] = with_remedies(note, View.from_query("")[0].page).offers.items()
    store = View.from_query(query)[0].store
    assert label == f"Set the training window to {store.window}"
    archive = fc.load("pacific-northwest", window=store.window)
    assert len(fc.backtest(archive, "emos-mean", end="2003-11-10").times) == 1
