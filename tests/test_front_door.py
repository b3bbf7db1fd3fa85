"""The public names: cheap to import, visible to editors, and each with an example that runs."""

import doctest
import inspect
import subprocess
import sys

import numpy as np
import pytest

import fieldcast as fc


def test_importing_loads_no_numerics():
    code = "import sys, fieldcast; dir(fieldcast); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_names_can_be_completed():
    assert {"load", "backtest", "Results", "register", "crps_ensemble"} <= set(dir(fc))


@pytest.mark.parametrize("name", fc.__all__)
def test_a_name_is_documented_with_an_example_that_runs(name, tmp_path, monkeypatch, request):
    thing = getattr(fc, name)
    text = inspect.cleandoc(thing.__doc__)
    assert "\nParameters\n" in text
    assert inspect.isclass(thing) or "\nReturns\n" in text
    if "fetch(" in text:
        request.getfixturevalue("real_data")
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(
        text, {"fc": fc, "np": np, "__name__": "example"}, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed
