import json
import shlex

import pytest

import fieldcast as fc


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with the example files in project/data."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIELDCAST_CONFIG", str(tmp_path / "config"))
    (data := tmp_path / "project/data").mkdir(parents=True)
    fc.write_examples(data, days=34)
    return tmp_path


@pytest.fixture
def printed(run):
    def json_of(line):
        status, output, errors = run([*shlex.split(line), "--json"])
        assert status == 0, errors
        return json.loads(output)

    return json_of


@pytest.fixture
def refusal(run):
    def error_of(line):
        status, _, errors = run(shlex.split(line))
        assert status == 2, errors
        return errors

    return error_of
