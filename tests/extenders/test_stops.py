import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator

from alpframe import AdaptiveLaplacianPyramid, LaplacianPyramid
from alpframe.registry import lookup
from tests import plain

X, Y, NEW = plain.noisy_wave(150, 3)


def restated(errors):
    return np.arange(len(errors)) <= np.mean(errors**2, axis=1).argmin()


@pytest.mark.parametrize(("name", "n_levels"), [("first_rise", 2), ("one_se", 4), ("minimum", 5)])
@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_each_rule_takes_its_level_of_a_curve_that_wobbles(name, n_levels, unit):
    errors = np.outer([5, 4, 4.1, 2.02, 2, 3], np.random.default_rng(0).normal(size=100)) * unit
    assert_array_equal(lookup("stop", name)(errors), np.arange(6) < n_levels)


def test_a_stack_weighs_independent_errors_by_their_precision():
    assert_allclose(lookup("stop", "stack")(np.diag([2.0, 1.0])), [1, 0.8])


# As datafold 2.0.2 chose them, with auto_adaptive=True, initial_epsilon=32 and mu=4.
@pytest.mark.parametrize(
    ("wave", "n_levels"), [((60, 1, 0), 4), ((60, 1, 2), 1), ((150, 3, 0), 7), ((300, 2, 2), 5)]
)
def test_the_published_algorithm_takes_datafolds_level(wave, n_levels):
    model = AdaptiveLaplacianPyramid(sigma0=8, diagonal="paper", stop="first_rise")
    assert model.fit(*plain.noisy_wave(*wave)[:2]).n_levels_ == n_levels


@pytest.mark.parametrize("kernel", ["gaussian", "knn", "multiscale"])
def test_a_plugin_that_restates_the_minimum_gives_its_numbers_from_as_many_levels(kernel):
    y, weights = np.c_[Y, X[:, 0]], np.random.default_rng(0).uniform(size=len(X)) ** 4
    built_in = AdaptiveLaplacianPyramid(kernel=kernel).fit(X, y, weights)
    plugin = AdaptiveLaplacianPyramid(kernel=kernel, stop=restated).fit(X, y, weights)
    assert_array_equal(plugin.loocv_curve_, built_in.loocv_curve_)
    assert_array_equal(plugin.n_levels_, built_in.loocv_curve_.argmin(axis=0) + 1)
    assert_array_equal(plugin.predict(NEW), built_in.predict(NEW))


def test_a_rule_gets_errors_in_the_targets_units_and_its_weights_scale_the_steps():
    weights, seen, y = [1, 0, 0.5, 0], [], 1000 * (Y - np.median(Y))
    model = AdaptiveLaplacianPyramid(sigmas=[8, 4, 2, 1], stop=lambda e: seen.append(e) or weights)
    held_out = model.fit_held_out(X, y)
    curve, stages = plain.pyramid(X, y, NEW, 8, 2, 4, "exclude")
    assert_allclose(np.sqrt(np.mean(seen[0] ** 2, axis=1)), curve)
    assert_allclose(model.predict(NEW), weights @ np.diff(stages, axis=0, prepend=0))
    assert model.n_levels_ == 3
    assert model.chosen_rmse_ == pytest.approx(plain.rmse(held_out, y))


class Deep(BaseEstimator):
    def __call__(self, errors):
        return np.ones(len(errors))

    def is_done(self, curve):
        return len(curve) == 14


def test_a_rule_may_say_how_far_the_ladder_goes():
    assert len(AdaptiveLaplacianPyramid(max_levels=20).fit(X, Y).sigmas_) < 14
    assert AdaptiveLaplacianPyramid(max_levels=20, stop=Deep()).fit(X, Y).n_levels_ == 14


def test_lp_gets_folds_for_a_rule_that_needs_errors():
    model = LaplacianPyramid(stop="minimum").fit(X, Y)
    assert model.held_out_kind_ == "10 folds"
    assert (
        model.n_levels_ == model.loocv_curve_.argmin() + 1 < LaplacianPyramid().fit(X, Y).n_levels_
    )


def test_a_level_that_is_set_after_the_fit_is_used_or_refused():
    model = AdaptiveLaplacianPyramid().fit(X, Y)
    second = list(model.staged_predict(NEW))[1]
    model.n_levels_ = 2
    assert_allclose(model.predict(NEW), second)
    model.n_levels_ = 30
    with pytest.raises(ValueError, match="the parameter stop"):
        model.predict(NEW)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"stop": lambda errors: 3}, r"The stop '<lambda>' gave shape \(\)"),
        ({"stop": lambda errors: errors[:, 0] * np.nan}, "The stop '<lambda>' gave NaN"),
        ({"stop": lambda errors: errors[99]}, "The stop '<lambda>' failed: IndexError"),
        ({"stop": "minimun"}, "Did you mean 'minimum'"),
        ({"stop": Deep}, "stop must be a registry name, or an instance"),
        ({"stop": "one_se", "local_neighbors": 9}, "only one of them"),
    ],
)
def test_a_fault_names_the_rule(params, words):
    with pytest.raises(ValueError, match=words):
        AdaptiveLaplacianPyramid(**params).fit(X, Y)
