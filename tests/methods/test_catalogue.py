import pytest

import fieldcast as fc
from fieldcast.methods import METHOD_IDS, method_groups, methods, suggested_methods
from fieldcast.support.errors import FieldcastError
from tests import synthetic


def test_a_pair_with_a_name_goes_by_it():
    assert fc.method("bma:geostat") == fc.method(" Spatial-BMA ")
    assert fc.method("emos-plus:independent").id == "emos-plus"
    assert fc.method("gop:ecc").id == "regression:ecc"


def test_settings_are_part_of_the_name_unless_they_are_the_default():
    method = fc.method("spatial-bma", window=15, covariance="matern", refine=False)
    assert method.id == "spatial-bma[covariance=matern,window=15]"
    assert fc.method(method.id) == method
    assert [m.id for m in methods(f"raw,{method.id},raw")] == ["raw", method.id]


def test_a_methods_own_window_is_used():
    training = synthetic.archive().training("2020-01-12")
    assert fc.method("bma[window=10]").fit(training).parameters()
    with pytest.raises(FieldcastError, match="needs 11 dates"):
        fc.method("bma[window=11]").fit(training)


def test_the_papers_methods_are_suggested_only_with_enough_history():
    short, long = (suggested_methods(synthetic.archive(3, dates=n)) for n in (10, 30))
    assert [m.id for m in short] == ["raw", "auto", "spatial-auto"]
    assert [m.id for m in long] == ["raw", "bma", "spatial-bma", "auto", "spatial-auto"]


def test_every_method_has_its_own_title_and_colour():
    listed = methods(METHOD_IDS)
    assert len({m.title for m in listed}) == len({m.colour for m in listed}) == len(METHOD_IDS)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("spatail-bma", "Unknown method 'spatail-bma'. Did you mean 'spatial-bma'"),
        ("bma:shake", "Unknown dependence 'shake'. Did you mean 'schaake'"),
        ("ecc:bma", "Unknown margin 'ecc'"),
        ("bma[range=3]", "Unknown setting of bma 'range'.*window"),
        ("bma[window=0]", "must be at least 1.*30d"),
        ("gop[covariance=gauss]", "'exponential' or 'matern'"),
        ("bma[window]", "Write it like"),
        ("", "Write it like"),
    ],
)
def test_a_wrong_name_says_what_would_be_right(name, message):
    with pytest.raises(FieldcastError, match=message):
        fc.method(name)


def test_the_groups_list_each_usable_method_once_with_the_suited_ones_first():
    @fc.register("mine")
    class Mine(fc.Margin):
        def fit(self, training): ...

    archive = synthetic.archive(3)
    groups = method_groups(archive)
    listed = [m.id for group in groups.values() for m in group]
    usable = [name for name in fc.method_ids() if fc.method(name).obstacle(archive) is None]
    assert sorted(listed) == sorted(usable)
    assert next(iter(groups.values())) == suggested_methods(archive)
    assert [m.id for m in groups["Your own"]] == ["mine"]
