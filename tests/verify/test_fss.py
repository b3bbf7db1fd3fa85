import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from fieldcast.support.errors import FieldcastError
from fieldcast.verify.fss import FractionsSkill, doubling_windows

RAIN = np.random.default_rng(0).gamma(0.4, 3, (2, 3, 20, 30))


def skill(forecast, observation, windows=(1, 3, 9)):
    return FractionsSkill.of(forecast, observation, threshold=2, windows=windows)


def test_a_dry_day_and_a_perfect_wet_day_pool_to_one_in_either_order():
    dry, wet = skill(*np.zeros((2, 20, 30))), skill(RAIN[0, 0], RAIN[0, 0])
    assert np.isnan(dry.score).all()
    assert (dry + wet).score.tolist() == (wet + dry).score.tolist() == [1, 1, 1]


def test_equals_the_scores_package_away_from_the_edges():
    from scores.spatial import fss_2d

    fields = np.pad(RAIN, ((0, 0), (0, 0), (9, 9), (9, 9)))
    labelled = [xr.DataArray(field, dims=("date", "y", "x")) for field in fields]
    expected = [
        float(fss_2d(*labelled, event_threshold=2, window_size=(n, n), spatial_dims=("y", "x")))
        for n in (1, 3, 9)
    ]
    days = [skill(*day) for day in fields.swapaxes(0, 1)]
    np.testing.assert_allclose((days[0] + days[1] + days[2]).score, expected, atol=1e-9)
    np.testing.assert_allclose(skill(*fields).score, expected, atol=1e-9)


def test_missing_cells_count_in_no_window():
    forecast, observation = RAIN[:, 0].copy()
    forecast[:6, :9] = observation[15:] = np.nan
    present = np.isfinite(forecast + observation)
    cells, f, o = (
        ndimage.uniform_filter(1.0 * (layer & present), 5, mode="constant")[present]
        for layer in (present, forecast >= 2, observation >= 2)
    )
    expected = 1 - np.sum(((f - o) / cells) ** 2) / np.sum((f**2 + o**2) / cells**2)
    assert skill(forecast, observation, [5]).score == pytest.approx([expected])
    nothing = skill(np.nan * forecast, observation)
    assert nothing.cells == 0
    assert np.isnan(nothing.score).all()


def test_windows_double_and_bad_input_is_refused():
    assert doubling_windows((20, 30)) == (1, 3, 5, 9, 17)
    with pytest.raises(FieldcastError, match="odd number"):
        skill(*RAIN, [4])
    with pytest.raises(FieldcastError, match="one shape"):
        skill(RAIN[0], RAIN[1, 0])
    with pytest.raises(FieldcastError, match="same threshold"):
        skill(*RAIN) + skill(*RAIN, [1])
