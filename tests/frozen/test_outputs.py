"""The JSON of whole commands, so that a change shows every number that it moves.

`FIELDCAST_REFREEZE=1 make test ARGS=tests/frozen` writes the files anew. Read their difference,
and say in the commit why each number moved.
"""

import json
import os
import shlex
from pathlib import Path

import pytest

COMMANDS = {
    "stations": "verify pacific-northwest --methods raw,spatial-bma,spatial-auto --threshold 0 "
    "--from 2004-02-25",
    "real": "verify uwme-2004 --methods raw,bma --area Oregon --statistic none --from 2004-02-22",
    "terrain": "verify pacific-northwest --methods raw,emos-mean --by surface --from 2004-02-26",
    "grid": "verify north-atlantic --methods raw,ema --area-weights --threshold 15 --from 2016-09",
    "systems": "verify germany-rain --methods raw@Sharp,raw@Smooth,emos-censored --threshold 1 "
    "--from 2021-07-28",
    "leads": "verify germany --methods raw,emos-plus --leads 3h,21h --from 2011-04-26",
    "composite": "verify pacific-northwest --methods bma,spatial-bma --area 'Interstate 90' "
    "--from 2004-02-20",
    "span": "verify germany-rain --methods raw,emos-censored:geostat --area Saarland "
    "--over 24h..72h --time-statistic sum --from 2021-08-01",
    "journeys": "verify germany --methods raw,spatial-emos --area A3 --depart 4h --speed 60 "
    "--from 2011-04-25",
    "journey": "forecast germany --method spatial-emos --area A3 --depart 4h --speed 60 "
    "--run 2011-03-29 -o out.nc",
    "frost": "forecast pacific-northwest --method spatial-bma --area 'Interstate 90' "
    "--date 2004-02-16 -o out.nc",
    "seasonal": "verify north-atlantic --methods climatology,sma --from 2016-07 --statistic mean",
    "wind": "verify minas-gerais --methods raw,emos-censored,dgop --from 2016-10-18",
    "warp": "warp north-atlantic --from 2016-12",
}


def leaves(value, path=""):
    if isinstance(value, dict | list):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: v for key, part in parts for k, v in leaves(part, f"{path}/{key}").items()}
    return {path: value}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_prints_what_it_did(name, run, request, tmp_path, monkeypatch):
    if "uwme" in COMMANDS[name]:
        request.getfixturevalue("real_data")
    monkeypatch.chdir(tmp_path)
    status, output, errors = run([*shlex.split(COMMANDS[name]), "--json"])
    assert status == 0, errors
    frozen = Path(__file__).with_name(f"{name}.json")
    if os.environ.get("FIELDCAST_REFREEZE"):
        frozen.write_text(output)
    expected = leaves(json.loads(frozen.read_text()))
    # Optimisers stop a little differently from one SciPy or processor to the next.
    assert leaves(json.loads(output)) == {
        path: pytest.approx(value, rel=1e-4, abs=1e-7) if isinstance(value, float) else value
        for path, value in expected.items()
    }
