"""Continuous values, normalisation, and frames of samples."""

import math

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastfmod as fm

LABELS = np.arange(400) % 4


def normal_pairs(correlation, size=20_000):
    x, noise = np.random.default_rng(0).normal(size=(2, size))
    return x, correlation * x + math.sqrt(1 - correlation**2) * noise


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_normal_pairs(correlation):
    truth = -math.log(1 - correlation**2) / 2
    found = fm.mutual_information(*normal_pairs(correlation), bins="auto")
    assert found == pytest.approx(truth, rel=0.1)


def test_bins_follow_ranks_and_leave_labels_alone():
    x, y = normal_pairs(0.9, 2000)
    expected = fm.mutual_information(x, y, 4)
    assert fm.mutual_information(np.exp(x).tolist(), y**3, bins=4) == expected
    for table in pd.DataFrame({"x": x, "y": y}), np.c_[x, y]:
        assert fm.mutual_information(table, bins=4) == expected
    for labels, bins in (LABELS.astype(str), 2), (pd.Categorical(LABELS), 2), (LABELS, None):
        found = fm.mutual_information(labels, LABELS + x[:400] / 100, (bins, 4))
        assert found == pytest.approx(math.log(4))


def test_continuous_values_point_to_bins():
    with pytest.warns(fm.FModularityWarning, match="set bins"):
        fm.mutual_information(*normal_pairs(0.9, 50))


@pytest.mark.parametrize("f", ["kl", "js", "pearson", "hellinger", "tvd"])
def test_normalized(f):
    assert fm.mutual_information(LABELS, LABELS, normalized=True, f=f) == pytest.approx(1)
    assert fm.mutual_information(LABELS, 0 * LABELS, normalized=True, f=f) == 0


@pytest.mark.parametrize("f", ["kl", "js", "pearson"])
@pytest.mark.parametrize("labels", ["aaabbb", "aab", "abcabcd"])
def test_a_few_labels_beside_themselves(labels, f):
    found = fm.mutual_information(list(labels), list(labels.upper()), normalized=True, f=f)
    assert found == pytest.approx(1)


def test_normalized_by_the_mean_entropy():
    assert fm.mutual_information(LABELS, LABELS % 2, normalized=True) == pytest.approx(2 / 3)


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("labels", [LABELS, LABELS.astype(str), LABELS / 8])
def test_a_frame_of_two_columns_of_labels(table, labels):
    assert fm.mutual_information(table({"x": labels, "y": LABELS})) == pytest.approx(math.log(4))


def test_a_table_of_two_columns_is_still_counts():
    counts = pd.crosstab(LABELS, LABELS % 2)
    for table in counts, pd.DataFrame([[90, 0], [0, 90]]):
        assert fm.mutual_information(table) == pytest.approx(math.log(2))
    with pytest.warns(fm.FModularityWarning, match="read as a table of counts"):
        fm.mutual_information(np.c_[LABELS, LABELS][:12])


@pytest.mark.parametrize("bins", [1, 2.5, "fd", (2, 2, 2), True])
def test_bad_bins(bins):
    with pytest.raises(ValueError, match="bins must be"):
        fm.mutual_information(LABELS, LABELS, bins)
    with pytest.raises(ValueError, match="bins needs samples"):
        fm.mutual_information(np.eye(3), bins=2)
