import eccodes
import numpy as np
import pandas as pd
import pytest

from fieldcast import FieldcastError, load
from fieldcast.io.fields import read_field
from fieldcast.io.options import Ambiguous
from tests.files import said, values
from tests.grib import message


def member(number, **keys):
    kind = {"typeOfProcessedData": 4 if number else 3, "perturbationNumber": number}
    return message(280 + number, productDefinitionTemplateNumber=1, **kind, **{"step": 24} | keys)


def rain(amount, start, end):
    return message(
        amount, productDefinitionTemplateNumber=8, paramId=228228, stepRange=f"{start}-{end}"
    )


def test_a_control_and_two_perturbed_members_are_three(saved):
    path = saved(member(2), member(0), member(1))
    archive = load(path)
    assert values(archive)[0][0, :, 0].tolist() == [280, 281, 282]
    assert (archive.lead, archive.groups.tolist()) == ("24h", [0, 0, 0])
    assert list(path.parent.iterdir()) == [path]


def test_lagged_starts_are_one_ensemble_issued_with_the_last(saved):
    archive = load(saved(member(0), member(1), member(2, dataTime=600, step=18)))
    assert values(archive)[0][0, :, 0].tolist() == [280, 281, 282]
    assert archive.issued[0] == np.datetime64("2004-01-01T06")


def test_values_stay_at_their_positions_and_gaps_stay_missing(saved):
    archive = load(saved(message([1, 2, 3, 4, 9999, 6], bitmapPresent=1)))
    sites = archive.sites
    found = dict(
        zip(zip(sites.lon, sites.lat, strict=True), values(archive)[0].ravel(), strict=True)
    )
    assert found == {(-1, 51): 1, (0, 51): 2, (1, 51): 3, (-1, 50): 4, (1, 50): 6}


def test_three_and_six_hour_totals_are_kept_apart(saved):
    path = saved(rain(1, 0, 3), rain(3, 0, 6), rain(4, 6, 9), rain(12, 6, 12))
    with pytest.raises(Ambiguous, match="accumulation=: 3h, 6h"):
        load(path, lead="3h..12h")
    for length, totals in {"3h": [1, 2, 4, 8], "6h": [3, 6, 12], "12h": [15]}.items():
        assert (
            values(load(path, lead="3h..12h", accumulation=length))[0][:, 0, 0].tolist() == totals
        )


def test_running_totals_never_give_negative_rain(saved):
    path = saved(rain(2, 0, 1), rain(1.999, 0, 2), rain(5, 0, 3))
    np.testing.assert_allclose(read_field(path)[:, 0, 0], [2, 0, 3.001], atol=1e-5)
    assert "totals over 1h" in said(load(path))


def test_two_fields_in_one_message(saved):
    handles = [
        eccodes.codes_new_from_message(message(v, shortName=n)) for n, v in (("10u", 3), ("10v", 4))
    ]
    packed = eccodes.codes_grib_multi_new()
    for handle in handles:
        eccodes.codes_grib_multi_append(handle, 4, packed)
    with (path := saved()).open("wb") as file:
        eccodes.codes_grib_multi_write(packed, file)
        eccodes.codes_grib_multi_write(packed, file)
    eccodes.codes_grib_multi_release(packed)
    assert (values(load(path))[0] == 5).all()


def test_a_file_that_is_cut_short_gets_a_message(saved):
    with pytest.raises(FieldcastError, match="cut short"):
        load(saved(member(0), member(1)[:-30]))


@pytest.mark.parametrize("sample", ["reduced_gg_pl_32_grib2", "regular_gg_sfc_grib1"])
def test_gaussian_grids_reach_the_stations(saved, sample):
    handle = eccodes.codes_grib_new_from_samples(sample)
    eccodes.codes_set(handle, "dataDate", 20040101)
    lat = eccodes.codes_get_array(handle, "latitudes")
    eccodes.codes_set(handle, "bitsPerValue", 16)
    eccodes.codes_set_values(handle, 250 + lat)
    path = saved(eccodes.codes_get_message(handle))
    eccodes.codes_release(handle)
    reports = pd.DataFrame(
        {"time": "2004-01-01 12:00", "lat": [50, -20], "lon": [-1, 100], "obs": 280}
    )
    np.testing.assert_allclose(values(load(path, obs=reports))[0].ravel(), [230, 300], atol=1.5)


def test_a_projected_grid_has_rows_and_columns(saved):
    handle = eccodes.codes_grib_new_from_samples("GRIB2")
    lambert = {"gridType": "lambert", "Nx": 3, "Ny": 2, "DxInMetres": 50_000, "DyInMetres": 50_000}
    lambert |= dict.fromkeys(("LoVInDegrees", "longitudeOfFirstGridPointInDegrees"), 10)
    lambert |= {
        f"{key}InDegrees": 50 for key in ("LaD", "Latin1", "Latin2", "latitudeOfFirstGridPoint")
    }
    for key, value in (lambert | {"jScansPositively": 1, "numberOfDataPoints": 6}).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, np.arange(6.0))
    archive = load(saved(eccodes.codes_get_message(handle)))
    eccodes.codes_release(handle)
    assert archive.grid.shape == (2, 3)
    assert archive.grid.spacing == pytest.approx(50, rel=0.01)
    assert values(archive)[0].ravel().tolist() == list(range(6))
