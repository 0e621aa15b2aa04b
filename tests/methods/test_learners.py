"""The learners against planted answers, SciPy and scikit-learn."""

import numpy as np
import pytest
from scipy import linalg, stats
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import Lasso
from sklearn.metrics import mutual_info_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from stetho_tools.methods.learners import selection
from stetho_tools.methods.learners.cuckoo import cuckoo_search
from stetho_tools.methods.learners.dictionary import Coder, learn_dictionary, unit_rows
from stetho_tools.methods.learners.hoda import discriminant_factors, project
from stetho_tools.methods.learners.neighbours import Neighbours
from stetho_tools.methods.learners.svm import RbfSvm
from stetho_tools.methods.learners.trees import Forest
from stetho_tools.methods.tconv_ensemble import hierarchical, majority


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def ring(rng):
    """A rare class outside a circle in columns 1 and 3."""
    x = rng.standard_normal((900, 5))
    return x, np.hypot(x[:, 1], x[:, 3]) > 1.9


def test_hoda_recovers_a_planted_subspace_under_louder_nuisance(rng):
    planted = [np.linalg.qr(rng.standard_normal((size, 3)))[0] for size in (12, 4, 9)]
    y = np.arange(600) % 3 == 0
    samples = rng.standard_normal((600, 12, 4, 9))
    samples += 4 * np.einsum("n,ir,jr,kr->nijk", y, *(p[:, :2] for p in planted))
    samples += 10 * np.einsum("njk,i->nijk", rng.standard_normal((600, 4, 9)), planted[0][:, 2])
    factors = discriminant_factors(samples, y, np.ones(600), (2, 2, 2), sweeps=5, ridge=1e-3)
    for factor, truth in zip(factors, planted, strict=True):
        assert factor.T @ factor == pytest.approx(np.eye(2), abs=1e-9)
        assert np.degrees(linalg.subspace_angles(factor, truth[:, :2])).max() < 10
    assert project(samples, factors) == pytest.approx(
        np.einsum("nijk,ia,jb,kc->nabc", samples, *factors, optimize=True)
    )


def test_hoda_gives_spare_places_to_what_varies_most(rng):
    y = np.arange(600) % 2 == 0
    samples = rng.standard_normal((600, 12, 2, 2))
    samples[:, 0] += 3 * y[:, None, None]
    samples[:, 5] *= 6
    samples[:, 6:] *= 0.01
    first, *_ = discriminant_factors(samples, y, np.ones(600), (2, 2, 2), sweeps=2, ridge=0.1)
    assert np.abs(first[[5, 0]]) == pytest.approx(np.eye(2), abs=0.05)


@pytest.mark.parametrize("skip", [None, 0, 1, 2])
def test_a_short_sample_is_projected_as_if_it_repeated(rng, skip):
    sample = rng.standard_normal((5, 4, 3))
    factors = [rng.standard_normal((size, 2)) for size in (5, 4, 7)]
    used = [np.eye(len(f)) if mode == skip else f for mode, f in enumerate(factors)]
    expected = np.einsum("ijk,ia,jb,kc->abc", sample[:, :, [0, 1, 2, 0, 1, 2, 0]], *used)
    assert project([sample], factors, skip)[0] == pytest.approx(expected)


def test_fisher_score_is_anovas_f_and_a_weight_counts_as_repeats(ring, rng):
    x, y = ring
    repeats = rng.integers(1, 4, len(y))
    more_x, more_y = np.repeat(x, repeats, 0), np.repeat(y, repeats)
    f = stats.f_oneway(more_x[more_y], more_x[~more_y]).statistic
    assert selection.fisher_scores(x, y, repeats) == pytest.approx(f / (len(more_y) - 2))


def test_neighbours_match_scikit_learn_with_spearman_distance(rng):
    x, y = rng.standard_normal((25, 90)), np.arange(25) % 2 == 0
    scaled = StandardScaler().fit(x[:20]).transform(x)
    reference = KNeighborsClassifier(
        10,
        weights=lambda d: d**-2,
        algorithm="brute",
        metric=lambda a, b: 1 - stats.spearmanr(a, b).statistic,
    ).fit(scaled[:20], y[:20])
    posterior = Neighbours.fit(x[:20], y[:20], np.ones(20), 10).posterior(x[20:])
    assert posterior == pytest.approx(reference.predict_proba(scaled[20:])[:, 1])


def test_svm_matches_scikit_learns_own_kernel(ring):
    x, y = ring
    scaled = StandardScaler().fit_transform(x[:, [1, 3]])
    expected = SVC(gamma=1 / 8, class_weight="balanced").fit(scaled, y).decision_function(scaled)
    assert RbfSvm.fit(x, y, np.array([1, 3]), sigma=2).margin(x) == pytest.approx(
        expected, abs=0.01
    )


def test_stored_trees_match_scikit_learn(ring):
    x, y = ring
    columns = np.array([3, 0, 1])
    forest = RandomForestClassifier(7, min_samples_leaf=3, random_state=0).fit(
        x[:600, columns], y[:600]
    )
    margin = Forest.bagged(x[:600], y[:600], columns, 7, seed=0).margin(x[600:])
    assert margin == pytest.approx(2 * forest.predict_proba(x[600:, columns])[:, 1] - 1)


def test_rusboost_finds_a_rare_class(ring):
    x, y = ring
    said = Forest.rusboost(x[:600], y[:600], np.arange(5), 30, seed=0).margin(x[600:]) > 0
    assert said[y[600:]].mean() > 0.85
    assert said[~y[600:]].mean() < 0.15


def test_mutual_information_matches_scikit_learn(rng):
    a = rng.integers(8, size=500)
    b = (a + rng.integers(3, size=500)) % 8
    assert selection.mutual_information(a, b) == pytest.approx(mutual_info_score(a, b))


def test_mrmr_passes_over_a_copy_that_correlation_takes(rng):
    strong, weak, nothing = rng.standard_normal((3, 2000))
    x, y = np.column_stack([nothing, strong, -strong, weak]), 1.5 * strong + weak > 0
    assert selection.rank_by_mrmr(x, y, 2)[1] == 3
    assert set(selection.rank_by_correlation(x, y)[:2]) == {1, 2}


def test_codes_match_scikit_learns_lasso(rng):
    atoms, samples = unit_rows(rng.random((20, 60))), unit_rows(rng.random((5, 60)))
    lasso = Lasso(0.02 / 60, fit_intercept=False, tol=1e-6, max_iter=10_000).fit(atoms.T, samples.T)
    assert (lasso.coef_ == 0).any()
    assert Coder(atoms, 0.02)(samples) == pytest.approx(lasso.coef_, abs=0.01)


def test_a_planted_dictionary_is_recovered(rng):
    planted = unit_rows(rng.standard_normal((8, 40)))
    samples = unit_rows((rng.random((3000, 8)) < 0.25) * rng.random((3000, 8)) @ planted)
    atoms = learn_dictionary(samples[samples.any(1)], 12, 0.15, 100, rng)
    assert np.linalg.norm(atoms, axis=1).max() <= 1 + 1e-6
    assert np.abs(planted @ atoms.T).max(1).min() > 0.98


def test_cuckoo_search_finds_a_peak(rng):
    box = np.full(2, -5.0), np.full(2, 5.0)
    best = cuckoo_search(lambda p: -((p - [1, -2]) ** 2).sum(), *box, 60, rng)
    assert best == pytest.approx([1, -2], abs=0.2)


def test_inner_folds_keep_subjects_whole(rng):
    groups = rng.integers(20, size=200)
    folds = selection.inner_folds(groups < 4, groups)
    assert (np.sum(folds, axis=0) == 1).all()
    for held in folds:
        assert not set(groups[held]) & set(groups[~held])
        assert (groups[held] < 4).any()


@pytest.mark.parametrize(("ratio", "counts"), [(1, (20, 20)), (3, (20, 60)), (5, (16, 80))])
def test_undersampling_gives_the_stated_ratio(rng, ratio, counts):
    y = np.arange(100) < 20
    kept = y[np.unique(selection.undersample(y, ratio, rng))]
    assert (kept.sum(), (~kept).sum()) == counts


def test_best_cut_takes_only_what_pays():
    values = np.arange(6.0)
    assert selection.best_cut(values, np.array([1, -1, -1, 1, 1, 1])) == 2.5
    assert selection.best_cut(values, -np.ones(6)) == np.inf


def test_the_vote_and_the_hierarchy():
    choices = np.array([[0, 2, 0], [1, 0, 0], [1, 1, 2]])  # [voter, case]
    voters = np.eye(3)[choices] + [0, 0, 0.1]
    assert majority(voters).tolist() == [1, 2, 0]
    assert hierarchical(np.array([True, False, True]), voters).tolist() == [1, 0, 2]
