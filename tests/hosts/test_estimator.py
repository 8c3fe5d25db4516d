import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import fastfmod as fm
from fastfmod import datasets

MODEL = datasets.block_model(0.2, size=120, n_communities=4)[:, ::2]
COUNTS, NEW_COUNTS = (datasets.sample(MODEL, 12_000, random_state=seed) for seed in (0, 1))
GROUPS = np.arange(120) // 30
ADJACENCY = datasets.planted(1200, 4, 16, 0.2)


@pytest.fixture(scope="module")
def fitted():
    return fm.FModularity("kl").fit(COUNTS)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_own_checks():
    check_estimator(fm.FModularity())


def test_fit_matches_f_modularity(fitted):
    assert fitted.result_.value == fm.f_modularity(COUNTS, "kl").value
    assert fitted.components_.shape == (4, 60)
    assert fitted.get_feature_names_out().tolist() == [f"fmodularity{k}" for k in range(4)]
    assert adjusted_rand_score(fm.FModularity().fit_predict(COUNTS.toarray()), GROUPS) == 1


def test_transform_gives_the_memberships_of_new_rows(fitted):
    shares = fitted.transform(NEW_COUNTS)
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    assert np.array_equal(shares.argmax(axis=1), fitted.labels_)
    assert np.array_equal(fitted.transform(NEW_COUNTS[[5]].toarray()), shares[[5]])
    assert np.abs(fitted.transform(COUNTS) - fitted.result_.memberships).mean() < 0.02


def test_empty_rows_get_the_community_sizes(fitted):
    empty = sp.csr_array((2, 60))
    np.testing.assert_allclose(fitted.transform(empty), 0.25, atol=0.04)
    assert fitted.score(empty) == 0


def test_score_is_near_the_truth_on_new_rows_and_below_zero_on_noise(fitted):
    truth = datasets.true_information(MODEL)
    assert truth - 0.05 < fitted.score(NEW_COUNTS) < truth + 0.01
    assert fitted.score(NEW_COUNTS[:30]) == pytest.approx(truth, abs=0.06)  # one community alone
    assert fitted.score(datasets.shuffle(NEW_COUNTS).matrix) < 0


def test_the_scale_of_real_weights_does_not_matter():
    weights = ADJACENCY[:900].astype(np.float64)
    small, large = (fm.FModularity().fit(weights * scale) for scale in (0.3, 3e6))
    assert small.score(weights * 0.3) == pytest.approx(large.score(weights * 3e6), rel=1e-3)


@pytest.mark.parametrize("matrix", [COUNTS, ADJACENCY], ids=["rectangular", "adjacency"])
def test_a_grid_search_finds_the_true_rank(matrix):
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(fm.FModularity("kl"), {"rank": [1, 2, 4, 16]}, cv=folds).fit(matrix)
    assert search.best_params_ == {"rank": 4}
    assert search.cv_results_["mean_test_score"][0] == 0


def test_it_works_in_a_pipeline_with_a_classifier():
    pipeline = make_pipeline(fm.FModularity(), LogisticRegression())
    assert cross_val_score(pipeline, ADJACENCY, np.arange(1200) % 4, cv=3).min() > 0.95


def test_results_are_identical_with_any_number_of_threads():
    one, three = (fm.FModularity(n_jobs=jobs).fit(ADJACENCY) for jobs in (1, 3))
    assert np.array_equal(one.transform(ADJACENCY), three.transform(ADJACENCY))
    assert one.score(ADJACENCY) == three.score(ADJACENCY)


def test_bad_input_names_its_cause(fitted):
    with pytest.raises(ValueError, match="has 59 features"):
        fitted.transform(COUNTS[:, 1:])
    with pytest.raises(ValueError, match="Negative values"):
        fitted.score(-COUNTS)
    failed = fm.FModularity("other")
    with pytest.raises(ValueError, match="unknown f"):
        failed.fit(COUNTS)
    with pytest.raises(NotFittedError):
        failed.transform(COUNTS)
