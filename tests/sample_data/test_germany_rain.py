"""The simulated rain has what its description promises."""

import numpy as np
import pytest

import fieldcast as fc


@pytest.fixture(scope="module")
def leads():
    data = fc.open("germany-rain")
    return [data.archive(lead) for lead in ("24h", "48h", "120h")]


def errors(archive, system):
    forecast, observed = archive.read(np.arange(len(archive.times)))
    return forecast[:, np.isin(archive.member_systems, system)].mean(axis=1) - observed


def test_it_is_often_dry_and_sometimes_pours(leads):
    observed = leads[0].dataset["observation"].values
    assert len(observed) >= 120 and leads[0].simulated and leads[0].model_grid.has_pairs.all()
    assert 0.4 < np.mean(observed == 0) < 0.7 and observed.max() > 15 * observed.mean()
    np.testing.assert_array_equal(observed[1:], leads[1].dataset["observation"].values[:-1])


@pytest.mark.parametrize("system", ["Sharp", "Smooth"])
def test_errors_grow_with_the_lead_and_persist_along_a_run(leads, system):
    first, second, last = (errors(archive, system) for archive in leads)
    assert first.std() < second.std() < last.std()
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] > 0.15


def test_one_system_is_sharp_and_the_other_smooth(leads):
    forecast, analysis = leads[0].model_grid.read(np.arange(30))
    sharp, smooth, real = (np.diff(v).std() for v in (forecast[:, 0], forecast[:, -1], analysis))
    assert smooth < 0.6 * real and 0.8 * real < sharp < 1.25 * real
