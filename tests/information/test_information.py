import math
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from sklearn.metrics import mutual_info_score

import fastfmod as fm
from fastfmod import datasets

from ..inputs import FS


def labels_of(table):
    cells = sp.coo_array(table)
    return tuple(np.repeat(end, cells.data.astype(int)) for end in (cells.row, cells.col))


def paper_table(alpha, samples=40_000, seed=0):
    return datasets.sample(datasets.block_model(alpha), samples, random_state=seed)


@pytest.mark.parametrize(
    ("alpha", "samples", "most"),
    [(0.1, 40_000, 0.01), (0.3, 40_000, 0.01), (0.6, 40_000, 0.01), (0.1, 10_000, 0.03)],
)
def test_the_papers_tables(alpha, samples, most):
    truth = datasets.true_information(datasets.block_model(alpha))
    found = [fm.mutual_information(paper_table(alpha, samples, seed)) for seed in range(3)]
    assert np.abs(np.subtract(found, truth)).mean() < most


@pytest.mark.parametrize("f", FS)
def test_every_f_on_blocks_with_cells_that_stand_out(f):
    probabilities = 0.95 * datasets.block_model(0.1) + 0.05 * np.eye(200) / 200
    found = fm.mutual_information(datasets.sample(probabilities), f=f)
    assert found == pytest.approx(datasets.true_information(probabilities, f), rel=0.07)


def test_a_divergence_of_ones_own():
    twice = fm.Divergence(lambda t: 2 * t * np.log(t), lambda d: 2 * np.log(d) + 2, lambda d: 2 * d)
    for table in paper_table(0.3), [[900, 0], [50, 700]]:
        found = fm.mutual_information(table, f=twice)
        assert found == pytest.approx(2 * fm.mutual_information(table), rel=1e-6)


@pytest.mark.parametrize("kept", [1, 0.5])
def test_dependence_of_full_rank(kept):
    x, noise = np.random.default_rng(0).integers(1000, size=(2, 100_000))
    y = np.where(np.arange(len(x)) < kept * len(x), x, noise)
    truth = datasets.true_information(kept * np.eye(1000) + (1 - kept) / 1000)
    assert fm.mutual_information(x, y) == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize("shape", [(2, 2), (3, 7), (12, 10)])
def test_a_well_sampled_table_agrees_with_the_plug_in(shape):
    x, y = labels_of(datasets.sample(np.random.default_rng(1).exponential(size=shape), 100_000))
    assert fm.mutual_information(x, y) == pytest.approx(mutual_info_score(x, y), rel=0.01)


def test_int32_counts_do_not_overflow():
    table = np.array([[60000, 0], [0, 60000]], np.int32)
    assert fm.mutual_information(table) == pytest.approx(math.log(2), abs=1e-9)


@pytest.mark.parametrize("f", FS)
def test_cases_with_nothing_to_learn_score_zero(f):
    assert fm.mutual_information([[1, 2], [3, 6]], f=f) == 0
    assert fm.mutual_information([[1e12, 2e12], [3e12, 6e12]], f=f) == 0
    assert fm.mutual_information([7] * 6, [0, 1, 2, 0, 1, 2], f=f) == 0
    assert fm.mutual_information(["a"], ["b"], f=f) == 0
    assert fm.mutual_information(range(50), range(50), f=f) == 0


def test_independent_variables_score_zero():
    rng = np.random.default_rng(0)
    found = [
        fm.mutual_information(*rng.zipf(1.5, (2, samples)) % values)
        for values, samples in [(3, 40), (30, 500), (300, 8000)]
        for _ in range(6)
    ]
    assert min(found) == 0
    assert np.count_nonzero(found) <= 1


def test_order_names_and_threads_change_no_bit():
    table, rng = paper_table(0.2, 10_000), np.random.default_rng(0)
    x, y = rng.permutation(np.transpose(labels_of(table))).T
    expected = fm.mutual_information(x, y, n_jobs=1)
    assert expected > 0.25
    assert fm.mutual_information(y, x, n_jobs=3) == expected
    assert fm.mutual_information(rng.permutation(200)[x], [f"v{v}" for v in y]) == expected
    assert fm.mutual_information(np.pad(table.T.toarray(), 2)) == expected


def test_large_alphabets_cost_no_dense_table():
    x = np.repeat(np.arange(50_000), 4)
    tracemalloc.start()
    found, peak = fm.mutual_information(x * 10**9, -x), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(math.log(50_000))
    assert peak < 50e6


WORDS = ["NA", "null", "007", "7"] * 30


@pytest.mark.parametrize(
    "labels",
    [
        WORDS,
        np.array(WORDS),
        [1, "1", (1, 2), frozenset()] * 30,
        [0.0, 0.5, np.inf, -1.0] * 30,
        np.array([-128, 127, 0, 1] * 30, np.int8),
        np.array([2**64 - 1, 2**64 - 2, 0, 1] * 30, np.uint64),
        np.array([1, 2, 3, 4] * 30, "datetime64[D]"),
        np.ma.array([1, 2, 3, 4] * 30),
        pd.Series(WORDS),
        pd.Series(WORDS, dtype="category"),
        pd.Series([1, 2, 3, 4] * 30, dtype="Int64"),
        pl.Series(WORDS),
        pa.array(WORDS),
        pa.chunked_array([WORDS]).dictionary_encode(),
    ],
)
def test_labels_of_any_type(labels):
    assert fm.mutual_information(labels, np.arange(120) % 4) == pytest.approx(math.log(4))


def test_a_pandas_table():
    table = pd.crosstab(pd.Series(WORDS), pd.Series(WORDS))
    for counts in table, table.astype("Int64"):
        assert fm.mutual_information(counts) == pytest.approx(math.log(4))


@pytest.mark.parametrize(
    "labels",
    [
        ["a", None, "b"],
        ["a", math.nan, "b"],
        ["a", pd.NA, "b"],
        ["a", pd.NaT, "b"],
        np.array([1, np.nan, 2]),
        np.array([1, "NaT", 2], "datetime64[D]"),
        np.ma.array([1, 2, 3], mask=[0, 1, 0]),
        np.ma.array(["a", "b", "c"], object, mask=[0, 1, 0]),
        pd.Series([1, None, 2], dtype="Int64"),
        pd.Series(["a", None, "b"], dtype="category"),
        pl.Series([1, None, 2]),
        pl.Series(["a", None, "b"]),
        pa.array([True, None, False]),
        pa.chunked_array([["a", None, "b"]]).dictionary_encode(),
    ],
)
def test_missing_values_are_named(labels):
    with pytest.raises(ValueError, match="y has a missing value at position 1"):
        fm.mutual_information([0, 1, 2], labels)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([0, 1, 2], [0, 1]), ValueError, "same length, not 3 and 2"),
        (([], []), ValueError, "no samples"),
        (([[0, 0], [0, 0]],), ValueError, "no samples"),
        (([0, 1, 2],), ValueError, "2-D table"),
        (([[0.5, 0.25], [0, 0.25]],), ValueError, "whole numbers"),
        (([[1, -1], [2, 3]],), ValueError, "negative"),
        (([[1, np.nan], [2, 3]],), ValueError, "NaN"),
        (([[1, None], [2, 3]],), ValueError, "missing"),
        (([[1e300, 1], [2, 3]],), ValueError, r"2\*\*53"),
        (([["a", "b"], ["c", "d"]],), TypeError, "real numbers"),
        ((np.eye(2), [0, 1]), ValueError, "one label for each sample"),
        (([[0], [0]], [0, 1]), TypeError, "hashable"),
        ((b"ab", b"cd"), TypeError, "list, array or column"),
    ],
)
def test_bad_input_names_its_cause(arguments, error, message):
    with pytest.raises(error, match=message):
        fm.mutual_information(*arguments)
