import math

import numpy as np
import pytest

from alpframe.data import DataOptions, load_split

RAW = DataOptions(standardize=False)


def paper_function(x):
    third = 10 * math.pi / 3
    terms = [math.sin(x), 0.5 * math.sin(3 * x), 0.25 * math.sin(9 * x)]
    return sum(terms[: 1 + (x > third) + (x > 2 * third)])


def test_sine_is_the_papers_function_with_uniform_noise():
    split = load_split("sine", {"n_samples": 2000, "noise": 0.25}, RAW, seed=0)
    noise = split.y_train - [paper_function(x) for x in split.X_train[:, 0]]
    assert 0.24 < np.abs(noise).max() <= 0.25
    assert noise.std() == pytest.approx(0.25 / math.sqrt(3), rel=0.05)


def test_sine_trains_on_odd_points_and_tests_on_even_ones():
    split = load_split("sine", {"n_samples": 6}, RAW, seed=0)
    np.testing.assert_allclose(split.X_train[:, 0] / math.pi, [0, 4, 8])
    np.testing.assert_allclose(split.X_test[:, 0] / math.pi, [2, 6, 10])


def test_swiss_roll_target_is_the_radius_of_the_spiral():
    split = load_split("swiss_roll", {"n_samples": 50, "noise": 0}, RAW, seed=0)
    np.testing.assert_allclose(np.hypot(split.X_train[:, 0], split.X_train[:, 2]), split.y_train)


@pytest.mark.parametrize("name", ["sine", "swiss_roll"])
def test_the_seed_decides_generated_data(name):
    first, again, other = (load_split(name, {}, RAW, seed).digest for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(("name", "n_rows"), [("digits", 1797), ("diabetes", 442)])
def test_bundled_tables_keep_every_row(name, n_rows):
    split = load_split(name, {}, DataOptions(), seed=0)
    assert len(split.X_train) + len(split.X_test) == n_rows
    assert np.isfinite(split.X_test).all()


@pytest.mark.parametrize("params", [{"n_samples": 1}, {"noise": -1}])
def test_bad_parameters_are_named(params):
    with pytest.raises(ValueError, match=f"data.{next(iter(params))}"):
        load_split("sine", params, RAW, seed=0)
