import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from sklearn.datasets import make_friedman1
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut, ShuffleSplit, TimeSeriesSplit

from alpframe import CrossValidatedPyramid, LaplacianPyramid, exact_loocv_curve
from alpframe.extenders.blend.stacking import convex_shares
from alpframe.extenders.cross_validated import Given
from alpframe.extenders.folds import make_folds
from alpframe.extenders.metric.learning import draw_sample, learn_kernels
from alpframe.extenders.nested.gaps import held_out_gaps
from alpframe.extenders.nested.problem import make_problem
from alpframe.geometry import Points
from experiments import reference_sets
from tests import plain

BARE = {"learn_metric": "none", "linear": False}
GROUPS = np.arange(90) // 6


@pytest.mark.parametrize(
    "cv", [KFold(5), TimeSeriesSplit(4), GroupKFold(3), ShuffleSplit(3, random_state=0)], ids=repr
)
@pytest.mark.filterwarnings("ignore:The groups parameter")
def test_the_curve_is_that_of_real_refits(cv):
    X, y, _ = plain.noisy_wave(90, 2)
    model = CrossValidatedPyramid(cv=cv, sigma0=6, mu=2, max_levels=6, **BARE)
    model.fit(X, y, groups=GROUPS)
    errors = plain.refitted_errors(X, y, cv.split(X, y, GROUPS), 6, 2, len(model.sigmas_))
    assert_allclose(model.loocv_curve_, np.sqrt(np.mean(errors**2, axis=1)), atol=1e-9)


def test_one_fold_per_row_is_exact_leave_one_out():
    X, y, _ = plain.noisy_wave(50, 2)
    curve = CrossValidatedPyramid(cv=LeaveOneOut(), mu=2, **BARE).fit(X, y).loocv_curve_
    assert_allclose(curve, exact_loocv_curve(X, y, n_levels=len(curve)), atol=1e-9)


def test_the_prediction_is_the_blend_of_the_plain_pyramids_levels():
    X, y, queries = plain.noisy_wave(200, 2)
    model = CrossValidatedPyramid(sigma0=6, mu=2, **BARE).fit(X, y)
    stages = plain.pyramid(X, y - y.mean(), queries, 6, 2, model.n_levels_)[1]
    gaps = cdist(queries, X).min(axis=1)
    fades = np.exp(-(gaps**2) / model.sigmas_[: len(stages), None] ** 2)
    knots, in_bands = np.log(model.blend_["knots"]), [model.blend_[k] for k in ("plain", "faded")]
    whole, faded = ([np.interp(np.log(gaps), knots, at) for at in g[..., 0].T] for g in in_bands)
    gains = whole[: len(stages)] + faded[: len(stages)] * fades
    expected = y.mean() + np.sum(gains * np.diff(stages, axis=0, prepend=0), axis=0)
    assert_allclose(model.predict(queries), expected, atol=1e-9)
    assert_allclose(list(model.staged_predict(queries))[-1], expected, atol=1e-9)


def test_the_shares_are_the_best_that_a_general_optimiser_finds():
    rng = np.random.default_rng(0)
    errors = rng.normal(size=(50, 1)) + rng.normal(size=(50, 5)) * [0.3, 0.5, 1, 4, 0.4]
    errors[:, 2] = 2 * errors[:, 0]
    best = minimize(
        lambda shares: np.mean((errors @ shares) ** 2),
        np.full(5, 0.2),
        bounds=[(0, 1)] * 5,
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
        tol=1e-12,
    )
    assert_allclose(convex_shares(errors), best.x, atol=1e-5)


@pytest.mark.parametrize("cv", [None, KFold(5, shuffle=True, random_state=0)])
def test_duplicates_share_a_fold_when_asked(cv):
    rng = np.random.default_rng(0)
    X, noise = np.repeat(rng.normal(size=(80, 2)), 3, axis=0), np.repeat(rng.normal(size=80), 3)
    apart, together = (
        CrossValidatedPyramid(cv=cv, group_duplicates=flag, **BARE).fit(X, noise).cv_rmse_
        for flag in (False, True)
    )
    assert apart < 0.4 * noise.std() < 0.9 * noise.std() < together


def test_groups_never_straddle_the_default_folds():
    folds = make_folds(None, np.zeros((90, 1)), np.zeros(90), 0, GROUPS.astype(str))
    assert all(not set(GROUPS[train]) & set(GROUPS[~train]) for train in folds.trains.T)
    assert (folds.tests.sum(axis=1) == 1).all()


def test_gaps_are_measured_to_each_folds_own_training_rows():
    X = np.sort(plain.noisy_wave(90, 1)[0], axis=0)
    gaps = held_out_gaps(Points(X), make_folds(KFold(3), X, X, 0))
    expected = [cdist(X[test], X[train]).min(axis=1) for train, test in KFold(3).split(X)]
    assert_allclose(gaps, np.concatenate(expected))


def test_irrelevant_features_and_their_units_are_learned_away():
    X, y = make_friedman1(1000, n_features=20, noise=0.5, random_state=0)
    X *= np.logspace(-2, 3, 20)
    model = CrossValidatedPyramid().fit(X[:600], y[:600])
    assert plain.rmse(model.predict(X[600:]), y[600:]) < 1


@pytest.mark.parametrize(("n_useful", "noise", "most_error"), [(0, 1, 1.05), (3, 0.5, 1.2)])
@pytest.mark.slow
def test_a_wide_table_does_not_flatter_the_estimate(n_useful, noise, most_error):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1100, 200))
    y = X[:, :n_useful].sum(axis=1) + rng.normal(0, noise, 1100)
    model = CrossValidatedPyramid().fit(X[:100], y[:100])
    error = plain.rmse(model.predict(X[100:]), y[100:])
    lower, upper = model.predict_interval(X[100:])
    assert error < most_error
    assert 0.8 < model.cv_rmse_ / error < 1.25
    assert np.mean((lower <= y[100:]) & (y[100:] <= upper)) > 0.85


def test_an_exactly_linear_target_is_not_shrunk():
    X = np.eye(4)[np.arange(40) % 4]
    y = X @ [1, 2, 3, 40]
    assert CrossValidatedPyramid().fit(X, y).cv_rmse_ < 1e-3


def test_a_rows_own_target_never_reaches_its_metric():
    X, y, _ = plain.noisy_wave(40, 30)
    problem = make_problem(Given(Points(X), y, KFold(4), None, None, False), y[:, None], 0)
    sample = draw_sample(problem, problem.y)
    spoilt = sample._replace(y=np.where(sample.outer[:, None] == 0, 9.0, sample.y))
    before, after = (
        learn_kernels(problem, s, np.arange(1), True, False).outer for s in (sample, spoilt)
    )
    assert_allclose(before[0].covariance.projections, after[0].covariance.projections)
    assert not np.allclose(before[1].covariance.projections, after[1].covariance.projections)


@pytest.mark.slow
def test_spectra_are_predicted_as_well_as_by_ridge_regression():
    rng = np.random.default_rng(0)
    peaks = np.exp(-((np.linspace(0, 1, 600) - rng.uniform(size=(8, 1))) ** 2) / 0.05)
    amounts = rng.normal(size=(560, 8)) * np.logspace(0, -2, 8)
    X, y = amounts @ peaks + rng.normal(0, 1e-4, (560, 600)), amounts[:, 5]
    model, ridge = CrossValidatedPyramid(), RidgeCV(np.logspace(-8, 5, 40))
    ours, theirs = (
        plain.rmse(m.fit(X[:60], y[:60]).predict(X[60:]), y[60:]) for m in (model, ridge)
    )
    assert ours < 1.2 * theirs
    assert model.shares_["linear"] + model.shares_["kernel_ridge"] > 0.9
    assert sum(model.shares_.values()) == pytest.approx(1)


@pytest.mark.slow
def test_a_plain_trend_goes_on_and_one_that_levels_off_does_not():
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 10, (200, 3))

    def clean(X):
        return 3 * X[:, 0] + 2 * np.sin(X[:, 1]) + 5 * np.tanh(X[:, 2] - 5)

    model = CrossValidatedPyramid().fit(X, clean(X) + rng.normal(0, 0.3, 200))
    beyond = np.array([[40, 2, 3], [-20, 5, 8], [5, 5, 40]])
    lower, upper = model.predict_interval(beyond)
    assert_allclose(model.predict(beyond), clean(beyond), atol=3)
    assert ((lower < clean(beyond)) & (clean(beyond) < upper)).all()


@pytest.mark.slow
def test_noisy_targets_do_not_spoil_a_clean_one():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (1200, 5))
    clean = np.sin(6 * X[:, 1]) * X[:, 2] + rng.normal(0, 0.02, 1200)
    Y = np.c_[X[:, [0, 3]] + rng.normal(size=(1200, 2)), clean, np.ones(1200)]
    model = CrossValidatedPyramid(solve="smooth")
    joint = model.fit(X[:200], Y[:200]).predict(X[200:])
    alone = model.fit(X[:200], clean[:200]).predict(X[200:])
    assert plain.rmse(joint[:, 2], clean[200:]) < 1.1 * plain.rmse(alone, clean[200:])
    assert_allclose(joint[:, 3], 1)


@pytest.mark.parametrize(
    "settings",
    [
        {"solve": "smooth"},
        {"kernel": "knn", "local_neighbors": 50, **BARE},
        {"kernel": "multiscale", "mu": 2, **BARE},
    ],
    ids=str,
)
@pytest.mark.slow
def test_intervals_cover_and_follow_the_noise(settings):
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(6000, 1))
    y = np.sin(6 * X[:, 0]) + rng.normal(0, 0.05 + 0.5 * X[:, 0])
    model = CrossValidatedPyramid(**settings)
    model.fit(X[:1200], y[:1200])
    X, y = X[1200:], y[1200:]
    for coverage in (0.5, 0.9):
        lower, upper = model.predict_interval(X, coverage)
        is_covered = (lower <= y) & (y <= upper)
        assert is_covered.mean() == pytest.approx(coverage, abs=0.04)
    is_quiet, is_loud = X[:, 0] < 0.2, X[:, 0] > 0.8
    assert np.mean((upper - lower)[is_loud]) > 3 * np.mean((upper - lower)[is_quiet])
    assert is_covered[is_loud].mean() > 0.82


def test_intervals_follow_each_targets_units():
    X, y, queries = plain.noisy_wave(100, 2)
    lower, upper = CrossValidatedPyramid(**BARE).fit(X, np.c_[y, -4 * y]).predict_interval(queries)
    assert_allclose(lower[:, 1], -4 * upper[:, 0], atol=1e-6)


def test_impossible_requests_are_explained():
    X, y, _ = plain.noisy_wave(10, 2)
    model = CrossValidatedPyramid().fit(X, y)
    with pytest.raises(ValueError, match=r"coverage of at most 0\.909"):
        model.predict_interval(X, 0.99)
    with pytest.raises(ValueError, match="coverage must be a number above 0 and below 1"):
        model.predict_interval(X, 90)
    with pytest.raises(ValueError, match=r"5 groups can vouch for a coverage of at most 0\.833"):
        model.fit(X, y, groups=np.arange(10) // 2).predict_interval(X, 0.9)
    with pytest.raises(ValueError, match="at least two groups"):
        model.fit(X, y, groups=np.zeros(10))
    with pytest.raises(ValueError, match="disjoint"):
        model.set_params(cv=[([0, 1, 2], [2, 3])]).fit(X, y)


@pytest.mark.parametrize(("name", "tuned_knn"), [("concrete", 7.5668), ("airfoil", 2.6171)])
@pytest.mark.slow
def test_it_beats_the_simpler_methods_on_real_data(name, tuned_knn, real_data):
    real_data(reference_sets.FILES[name])
    problem = reference_sets.load(name)
    ours, simple = (
        problem.rmse(model.fit(problem.X, problem.y).predict(problem.X_test))
        for model in (CrossValidatedPyramid(), LaplacianPyramid())
    )
    assert ours < 0.8 * min(simple, tuned_knn)


def test_held_out_predictions_come_in_the_callers_order_and_units():
    X, y, _ = plain.noisy_wave(90, 2)
    y, model = 50 * y + 7, CrossValidatedPyramid(cv=TimeSeriesSplit(2))
    held_out = model.fit_held_out(X, y)
    assert np.isnan(held_out[:30]).all()
    assert plain.rmse(held_out[30:], y[30:]) == pytest.approx(model.cv_rmse_)


def test_many_targets_on_a_small_table_get_the_exact_kernel_for_the_multiscale_one():
    X = np.random.default_rng(0).normal(size=(40, 9))
    exact, asked = (
        CrossValidatedPyramid(kernel=name, learn_metric="none").fit(X, np.sin(X)).predict(X + 0.1)
        for name in ("gaussian", "multiscale")
    )
    np.testing.assert_array_equal(asked, exact)
