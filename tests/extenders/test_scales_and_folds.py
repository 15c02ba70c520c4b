import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut, TimeSeriesSplit

from alpframe import AdaptiveLaplacianPyramid, LaplacianPyramid, exact_loocv_curve
from tests import plain

X, Y, NEW = plain.noisy_wave(60, 3)
SIGMAS = 6 / 2.0 ** np.arange(7)


def patients(rows_each):
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(80), rows_each)
    rows = rng.normal(size=(80, 2))[groups] + rng.normal(0, 0.01, (len(groups), 2))
    return rows, rows[:, 0] + rng.normal(size=80)[groups], groups


@pytest.mark.parametrize("sigmas", [list(SIGMAS), lambda rows: SIGMAS * len(rows) / 60])
def test_given_scales_are_all_tried(sigmas):
    model = AdaptiveLaplacianPyramid(sigmas=sigmas, mu=5).fit(X, Y)
    curve, stages = plain.pyramid(X, Y, NEW, 6, 2, 7, "exclude")
    assert_allclose(model.loocv_curve_, curve)
    assert_allclose(model.predict(NEW), stages[curve.argmin()])
    assert (model.sigma0_, model.mu_) == pytest.approx((6, 2))


@pytest.mark.parametrize(
    ("sigmas", "words"),
    [
        ([3, 1, 2], "sigmas must fall from level to level, but 2 follows 1"),
        ([1, 1], "must fall"),
        *[(bad, "sigmas must be a list") for bad in ([], [1, 0], [np.nan], 2.0, "wide", [[2, 1]])],
        (lambda rows: [1, 2], "the function sigmas must fall"),
        (lambda rows: rows.nothing, "The sigmas function '<lambda>' failed"),
    ],
)
def test_bad_scales_are_refused(sigmas, words):
    with pytest.raises(ValueError, match=words):
        LaplacianPyramid(sigmas=sigmas).fit(X, Y)


@pytest.mark.parametrize("cv", [KFold(4), TimeSeriesSplit(3), "exact"], ids=str)
@pytest.mark.parametrize("diagonal", ["keep", "exclude"])
def test_the_curve_of_cv_is_that_of_refits_and_chooses_the_level(cv, diagonal):
    model = LaplacianPyramid(tol=0) if diagonal == "keep" else AdaptiveLaplacianPyramid()
    held_out = model.set_params(sigmas=SIGMAS, cv=cv).fit_held_out(X, Y)
    errors = [
        Y[test] - plain.pyramid(X[train], Y[train], X[test], 6, 2, 7, diagonal)[1]
        for train, test in (LeaveOneOut() if cv == "exact" else cv).split(X)
    ]
    curve = np.sqrt(np.mean((errors := np.hstack(errors)) ** 2, axis=1))
    assert_allclose(model.loocv_curve_, curve)
    assert_allclose((Y - held_out)[-errors.shape[1] :], errors[curve.argmin()])
    stages = plain.pyramid(X, Y, NEW, 6, 2, 7, diagonal)[1]
    assert_allclose(model.predict(NEW), stages[curve.argmin()])


def test_the_exact_curve_takes_given_scales():
    model = LaplacianPyramid(sigmas=[3, 2, 0.4], cv="exact").fit(X, Y)
    assert_allclose(exact_loocv_curve(X, Y, sigmas=model.sigmas), model.loocv_curve_)


def test_lp_gives_afterwards_the_curve_that_ten_folds_would_have_given():
    curve, kind = LaplacianPyramid(sigmas=SIGMAS).fit(X, Y).held_out_curve()
    assert_allclose(curve, LaplacianPyramid(sigmas=SIGMAS, cv=10).fit(X, Y).loocv_curve_)
    assert kind == "10 folds"


@pytest.mark.parametrize(
    ("model", "rows_each"),
    [
        (AdaptiveLaplacianPyramid(), 6),
        (AdaptiveLaplacianPyramid(kernel="knn"), 35),  # all of a row's neighbours are of its group
        (AdaptiveLaplacianPyramid(kernel="multiscale", cv=GroupKFold(5)), 6),
        (LaplacianPyramid(cv=10), 6),
    ],
    ids=str,
)
def test_groups_make_the_claimed_error_that_of_new_groups(model, rows_each):
    rows, y, groups = patients(rows_each)
    known = groups < 50
    model = clone(model).fit(rows[known], y[known], groups=groups[known].astype(str))
    true = plain.rmse(model.predict(rows[~known]), y[~known])
    assert 0.7 * true < model.loocv_curve_.min() < 1.4 * true
    assert AdaptiveLaplacianPyramid().fit(rows, y).loocv_curve_.min() < 0.4 * true


def test_groups_change_nothing_where_no_folds_are_wanted():
    rows, y, groups = patients(3)
    for model in AdaptiveLaplacianPyramid(cv="diagonal"), LaplacianPyramid():
        assert clone(model).fit(rows, y, groups=groups).n_levels_ == model.fit(rows, y).n_levels_
    held_out = AdaptiveLaplacianPyramid(cv="diagonal").fit_held_out(rows, y, groups=groups)
    assert plain.rmse(held_out, y) > 0.9


def test_a_single_group_leaves_alp_its_diagonal_and_says_so():
    with pytest.warns(UserWarning, match="one group"):
        assert AdaptiveLaplacianPyramid().fit(X, Y, groups=[7] * 60).held_out_kind_ == "diagonal"


def test_outer_folds_of_a_cross_validated_pyramid_do_not_predict_noise():
    y, model = np.random.default_rng(0).normal(size=60), LaplacianPyramid(cv=5)
    assert plain.rmse(model.fit_held_out(X, y, KFold(3)), y) > 0.97 * y.std()
    assert_allclose(model.predict(NEW), clone(model).fit(X, y).predict(NEW))


@pytest.mark.parametrize(
    ("cv", "groups", "words"),
    [("loo", None, "cv must be"), (1, None, "cv must be"), (5, [7] * 60, "two groups")],
)
def test_folds_that_cannot_be_made_are_refused(cv, groups, words):
    with pytest.raises(ValueError, match=words):
        AdaptiveLaplacianPyramid(cv=cv).fit(X, Y, groups=groups)


@pytest.mark.parametrize("means", [[320, 820], [320, 400, 820], [5, 900, 30, 600]])
@pytest.mark.parametrize("copies", [2, 3, 8])
@pytest.mark.parametrize("kernel", ["gaussian", "knn"])
def test_replicates_at_a_few_settings_are_predicted_at_their_means(means, copies, kernel):
    settings = np.arange(len(means))[:, None]
    y = np.repeat(means, copies) + np.random.default_rng(0).normal(size=copies * len(means))
    model = AdaptiveLaplacianPyramid(kernel=kernel).fit(settings.repeat(copies, axis=0), y)
    assert_allclose(model.predict(settings), means, atol=8)
    assert_allclose(model.predict(settings + 1e-3), means, atol=10)
