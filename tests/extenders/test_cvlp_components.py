import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist
from sklearn.datasets import make_friedman1
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, ShuffleSplit, TimeSeriesSplit

import alpframe
from alpframe import CrossValidatedPyramid, KnnKernel
from alpframe.extenders.cross_validated import Given
from alpframe.extenders.folds import make_folds
from alpframe.extenders.metric.covariance import Covariance
from alpframe.extenders.metric.features import Warp, project
from alpframe.extenders.metric.learning import LearnedKernel
from alpframe.extenders.metric.likelihood import Likelihood, Sample
from alpframe.extenders.nested.problem import make_problem
from alpframe.extenders.process import gaussian_process, pilot, sparse_process, system
from alpframe.extenders.process.system import System
from alpframe.extenders.ridge.regression import RidgePath
from alpframe.extenders.splines import additive
from alpframe.geometry import Points
from tests import plain


def plain_kernel(covariance, rows, others):
    total = 0
    for projection, amplitude in zip(covariance.projections, covariance.amplitudes, strict=True):
        metric = "euclidean" if covariance.is_smooth else "cityblock"
        d = cdist(project(rows, projection), project(others, projection), metric)
        total = total + amplitude * (1 + d * covariance.is_smooth) * np.exp(-d)
    return total


def plain_noise(covariance, weights, groups):
    own = covariance.noise + 1e-6 * (1 + covariance.amplitudes.sum())
    return np.diag(own / weights) + covariance.group_noise * (groups[:, None] == groups)


@pytest.mark.parametrize(
    ("is_smooth", "mixes", "n_terms"), [(True, True, 3), (True, False, 2), (False, False, 2)]
)
def test_the_gradients_are_those_of_the_likelihood(is_smooth, mixes, n_terms):
    rng = np.random.default_rng(0)
    X, y, groups = rng.exponential(size=(15, 5)), rng.normal(size=(15, 2)), np.arange(15) // 3
    warp = Warp.of(X, np.arange(5))
    sample, kernel = (
        Sample(warp, *warp.parts(X), y, groups, groups),
        Likelihood(5, 2, is_smooth, mixes, n_terms),
    )
    for parameter in kernel.parameters:
        parameter.value = parameter.value + rng.normal(0, 0.2, parameter.value.shape)

    def loss(flat, parameter):
        parameter.value = flat.reshape(parameter.value.shape)
        covariance, rows = kernel.covariance(), kernel.warped(sample, slice(None))
        K = plain_kernel(covariance, rows, rows) + 1 + plain_noise(covariance, np.ones(15), groups)
        return np.linalg.slogdet(K)[1] + 15 * np.log(np.vdot(y, np.linalg.solve(K, y)))

    slopes = kernel.gradients(sample, np.arange(15))
    for parameter, slope in zip(kernel.parameters, slopes, strict=True):
        expected = approx_fprime(parameter.value.flatten(), loss, 1e-7, parameter)
        free = 1 - np.eye(5) if parameter is kernel.mixing else 1
        assert_allclose(slope, expected.reshape(slope.shape) * free, atol=1e-3)


@pytest.mark.parametrize("cv", [KFold(4), TimeSeriesSplit(3), ShuffleSplit(3, random_state=0)])
@pytest.mark.parametrize("is_smooth", [True, False])
@pytest.mark.parametrize("n_blocks", [1, 3])
def test_solutions_and_held_out_errors_are_those_of_real_refits(
    cv, is_smooth, n_blocks, monkeypatch
):
    monkeypatch.setattr(system, "_KEPT_FLOATS", 400)  # one block of three is factored twice
    X, y, _ = plain.noisy_wave(60, 3)
    covariance = Covariance(is_smooth, [np.ones(3), np.full(3, 3)], np.array([1, 0.1]), 0.05, 0.02)
    weights, groups = np.linspace(0.5, 2, 60), np.arange(60) % 30
    block_of, landmarks = np.arange(60) % n_blocks, X[: 5 * (n_blocks - 1)]
    across = plain_kernel(covariance, X, landmarks)
    through = across @ np.linalg.solve(plain_kernel(covariance, landmarks, landmarks), across.T)
    K = 1 + np.where(block_of[:, None] == block_of, plain_kernel(covariance, X, X), through)
    K += plain_noise(covariance, weights, groups)
    folds = make_folds(cv, X, y, 0)
    blocks = [np.flatnonzero(block_of == block) for block in range(n_blocks)]
    solution = System(covariance, X, landmarks, weights, groups).solve(y[:, None], blocks, folds)

    assert_allclose(solution.weights[:, 0], np.linalg.solve(K, y), atol=1e-5)
    refits = [y - K[:, t] @ np.linalg.solve(K[np.ix_(t, t)], y[t]) for t in folds.trains.T]
    assert_allclose(solution.errors[:, 0], np.transpose(refits)[folds.tests], atol=1e-6)


@pytest.mark.parametrize("cv", [KFold(4), TimeSeriesSplit(3), ShuffleSplit(3, random_state=0)])
def test_the_sparse_process_is_least_squares_on_its_landmarks_in_every_fold(cv, monkeypatch):
    for name, value in {"_LANDMARKS": 9, "_BATCH_ROWS": 8, "_PENALTIES": np.ones(1) / 8}.items():
        monkeypatch.setattr(sparse_process, name, value)
    X, y, _ = plain.noisy_wave(60, 3)
    given = Given(Points(X), np.c_[y, y**2], cv, np.linspace(0.5, 2, 60), None, False)
    problem = make_problem(given, given.y, 0)
    X, y, roots = problem.points.X, problem.y, np.sqrt(problem.precisions)[:, None]
    covariance = Covariance(True, [np.ones(3)], np.array([2.0]), 0.05, 0)
    kernel = LearnedKernel(Warp.of(X, np.arange(3)), covariance)
    process, errors = sparse_process.fit_sparse_process(problem, kernel, y, problem.folds)

    centres, means = process.centres, np.average(y, axis=0, weights=problem.precisions)
    whitening = np.linalg.inv(np.linalg.cholesky(plain_kernel(covariance, centres, centres)))
    features = np.c_[plain_kernel(covariance, kernel.warp(X), centres) @ whitening.T, np.ones(60)]

    def refit(train):
        ridge = Ridge(2 / 8, fit_intercept=False)
        return means + ridge.fit((roots * features)[train], (roots * (y - means))[train]).predict(
            features
        )

    assert_allclose(process.predict(X), refit(slice(None)), atol=1e-8)
    refits = np.stack([y - refit(train) for train in problem.folds.trains.T], axis=1)
    assert_allclose(errors, refits[problem.folds.tests], atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frequency", "copies", "needs_blocks"), [(1, 1, False), (40, 1, True), (40, 5, True)]
)
def test_a_pilot_keeps_the_blocks_only_for_detail_that_the_rest_misses(
    frequency, copies, needs_blocks, monkeypatch
):
    monkeypatch.setattr(gaussian_process, "_BLOCK_ROWS", (32, 32))
    monkeypatch.setattr(sparse_process, "_LANDMARKS", 64)
    monkeypatch.setattr(pilot, "_FEWEST_ROWS", 200)
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(4500, 2))
    y = np.sin(frequency * X).prod(axis=1) + rng.normal(0, 0.02, 4500)
    rows = np.arange(4500) // copies  # copies leave the pyramid no error, but only on themselves
    model = CrossValidatedPyramid(solve="smooth").fit(X[rows], y[rows])
    assert ("smooth" in [each["name"] for each in model.components_]) == needs_blocks


def test_splines_interpolate_their_grids_and_sum_their_normal_equations():
    rng = np.random.default_rng(0)
    places, y, weights = rng.uniform(size=(50, 3)), rng.normal(size=(50, 2)), rng.uniform(size=50)
    places[:2] = [[0], [1]]
    basis = additive._Basis.at(places, [[1], [0, 2], [1, 2]], 4)
    line = RegularGridInterpolator([np.linspace(0, 1, 33)], np.eye(33))
    plane = RegularGridInterpolator([np.linspace(0, 1, 4)] * 2, np.eye(16).reshape(4, 4, 16))
    B = np.hstack([line(places[:, [1]]), plane(places[:, [0, 2]]), plane(places[:, [1, 2]])])
    assert_allclose(basis.times(np.eye(65)), B, atol=1e-12)
    sums = np.zeros((65, 67))
    additive._add_products(*basis, weights, y, sums)
    assert_allclose(sums, np.c_[np.tril(B.T * weights @ B), B.T * weights @ y], atol=1e-12)


def test_ranks_are_interpolated_between_tied_knots_and_beyond_them():
    rng = np.random.default_rng(0)
    X = np.c_[rng.normal(size=200), rng.poisson(0.5, 200)]
    warp = Warp.of(X, np.arange(2))
    values, ranks = warp.parts(np.r_[X, 3 * rng.normal(size=(200, 2))])
    assert_allclose(ranks.T, list(map(np.interp, values.T, warp.knots, warp.ranks)), atol=1e-12)


def test_a_term_that_mimics_noise_does_not_blur_the_metric():
    first, noise = np.eye(12)[0], np.full(12, 8.0)
    covariance = Covariance(True, [first, 2 * first, noise], np.array([1, 1, 0.5]), 0.1, 0)
    assert_allclose(covariance.joint_projection(), np.sqrt(5) * first)


@pytest.mark.slow
def test_the_rough_process_follows_steps():
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(1400, 5))
    y = (X > [0.2, 0.4, 0.5, 0.6, 0.8]).sum(axis=1) + 0.05 * rng.normal(size=1400)
    both, smooth = (
        plain.rmse(CrossValidatedPyramid(solve=s).fit(X[:400], y[:400]).predict(X[400:]), y[400:])
        for s in ("both", "smooth")
    )
    assert both < 0.7 * smooth


@pytest.mark.parametrize("n_features", [3, 80])
@pytest.mark.parametrize("is_kernel", [False, True])
def test_every_folds_ridge_regression_is_that_of_scikit_learn(n_features, is_kernel):
    X, y, _ = plain.noisy_wave(40, n_features)
    weights, folds = np.linspace(0.5, 2, 40), make_folds(TimeSeriesSplit(3), X, y, 0)
    path = RidgePath(X @ X.T if is_kernel else X, weights, is_kernel)
    centred = np.sqrt(weights)[:, None] * (X - np.average(X, axis=0, weights=weights))
    chosen = [len(path.shrinkage) // 2]
    ridge = Ridge(np.linalg.norm(centred, 2) ** 2 * (1 / path.shrinkage[chosen[0], 1] - 1))
    for train, fit in zip(folds.trains.T, path.refits(y[:, None], folds, chosen), strict=True):
        expected = ridge.fit(X[train], y[train], weights[train]).predict(X)
        coefficients = path.coefficients(fit[0])[:, 0]
        assert_allclose(path.fitted(fit[0], slice(None))[:, 0], expected, atol=1e-7)
        features = X @ X.T if is_kernel else X
        assert_allclose(features @ coefficients[:-1] + coefficients[-1], expected, atol=1e-7)


@pytest.mark.slow
def test_a_positive_skewed_target_stays_positive_and_its_top_is_covered():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3300, 2))
    y = np.exp(2 * X[:, 0] + rng.normal(0, 0.5, 3300))
    model = CrossValidatedPyramid().fit(X[:300], y[:300])
    X, y = X[300:], y[300:]
    lower, upper = model.predict_interval(X)
    is_covered, mean = (lower <= y) & (y <= upper), np.exp(2 * X[:, 0] + 0.5**2 / 2)
    assert lower.min() >= 0
    assert np.median(np.abs(model.predict(X) / mean - 1)) < 0.1
    assert is_covered.mean() == pytest.approx(0.9, abs=0.04)
    assert is_covered[X[:, 0] > 1.28].mean() > 0.82


@pytest.mark.slow
def test_the_form_of_the_table_does_not_matter():
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(130, 40)) * (rng.uniform(size=(130, 40)) < 0.05)
    X[:, 0] = rng.uniform(size=130)
    y, shares = np.sin(5 * X[:, 0]) + X[:, 1], rng.dirichlet([1] * 5, 130)
    constants = np.c_[
        np.full(130, 7.0),
        shares.sum(axis=1) + 1e-9 * (np.arange(130) >= 100),
        shares.astype(np.float32).sum(axis=1),
    ]
    expected = CrossValidatedPyramid().fit(X[:100], y[:100]).predict_interval(X[100:])
    for changed in sparse.csr_array(X), np.c_[constants, X]:
        rows = rng.permutation(100)
        model = CrossValidatedPyramid().fit(changed[rows], y[rows])
        assert_allclose(model.predict_interval(changed[100:]), expected, atol=1e-5)


@pytest.mark.slow
def test_a_large_table_is_approximated_and_one_row_costs_nothing_of_its_size(tmp_path):
    X, y = make_friedman1(13_000, n_features=5, noise=0.5, random_state=0)
    X, y, new, truth = X[:12_000], y[:12_000], X[12_000:], y[12_000:]
    model = CrossValidatedPyramid(solve="smooth").fit(X, y)
    assert isinstance(model.kernel_, KnnKernel)
    prediction = model.predict(new)
    clean = make_friedman1(13_000, n_features=5, random_state=0)[1][12_000:]
    assert plain.rmse(prediction, clean) < 0.07
    assert model.cv_rmse_ == pytest.approx(plain.rmse(prediction, truth), rel=0.07)
    assert model.shares_["splines"] > 0.3

    alpframe.save(model, tmp_path / "model.npz")
    model = alpframe.load(tmp_path / "model.npz")
    assert_allclose(model.predict(new[:3]), prediction[:3])
    tracemalloc.start()
    model.predict(new[3:4])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2  # a block's own rows take a tenth of that
