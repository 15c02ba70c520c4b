import numpy as np

from alpframe import create
from alpframe.testing import check_dataset


def test_conforms():
    check_dataset("lorenz", n_samples=100, noise=0.1)


def test_rows_obey_the_equations_and_the_target_lies_ahead():
    dataset = create("dataset", "lorenz", n_samples=200, step=0.001, horizon=3)
    x, y, z = dataset.X.to_numpy().T
    rates = np.gradient([x, y, z], 0.001, axis=1, edge_order=2)
    np.testing.assert_allclose(rates, [10 * (y - x), x * (28 - z) - y, x * y - 8 * z / 3], atol=0.2)
    np.testing.assert_array_equal(dataset.y[:-3], x[3:])
