"""A diagnosis says the true fault or less, and patches give few false alarms."""

import numpy as np
import pytest

from fieldcast.verify.ranks import FIELD_RANKS, field_ranks
from tests.verify.faults import FAULTS, diagnosis_of, patch_histograms, said_wrongly, simulated


@pytest.mark.parametrize("fault", FAULTS)
def test_a_diagnosis_names_the_true_fault_or_less(fault):
    rng, (options, margin, dependence) = np.random.default_rng(0), FAULTS[fault]
    found = [diagnosis_of(*simulated(rng, 60, sites=80, **options)) for _ in range(80)]
    assert np.mean([said_wrongly(one, fault) for one in found]) <= 0.08
    assert np.mean([(one.margin, one.dependence) == (margin, dependence) for one in found]) > 0.6


def test_patches_of_a_calibrated_persistent_field_give_few_false_alarms():
    rng = np.random.default_rng(0)
    runs = [patch_histograms(rng, *simulated(rng, 26, members=8, sites=60)[:2]) for _ in range(200)]
    for kind in FIELD_RANKS:
        assert np.mean([run[kind].fault is not None for run in runs]) <= 0.08


@pytest.mark.parametrize("kind", FIELD_RANKS)
def test_each_patch_is_ranked_as_a_field_of_its_own(kind):
    pooled = np.random.default_rng(0).normal(size=(7, 1, 400)) + np.zeros((1, 3, 1))
    pooled[0, 1] += 3
    pooled[0, 2] = pooled[1:, 2].mean(axis=0) - 0.3
    alone = [FIELD_RANKS[kind](pooled[1:, k], pooled[0, k], seed=1) for k in range(3)]
    assert field_ranks(kind, pooled, 2).tolist() == alone and len(set(alone)) > 1
