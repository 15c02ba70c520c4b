import numpy as np
import pytest
from sklearn.datasets import make_friedman1

from alpframe.data.datasets import simulators
from alpframe.data.datasets.catalogue import simulator


def test_known_values():
    assert simulators._branin(np.pi, 2.275) == pytest.approx(0.397887, abs=1e-6)
    X, y = make_friedman1(5, 5, random_state=0)
    assert simulators._friedman(*X.T) == pytest.approx(y)


# Analytic for the last two, and otherwise as the literature reports them.
@pytest.mark.parametrize(
    ("name", "mean"),
    [
        ("borehole", 77.7),
        ("otl_circuit", 5.43),
        ("piston", 0.4625),
        ("ishigami", 3.5),
        ("sobol_g", 1),
    ],
)
def test_means(name, mean):
    assert simulator(name, 20_000).y.mean() == pytest.approx(mean, rel=0.02)


def test_the_test_rows_do_not_depend_on_the_training_rows():
    few, many = (simulator("branin", count, noise=0.1) for count in (10, 50))
    assert np.array_equal(few.y[few.test_rows], many.y[many.test_rows])
    with pytest.raises(ValueError, match="Did you mean 'branin'"):
        simulator("brannin")
