import numpy as np
import pytest

from alpframe import create
from alpframe.testing import check_stop


def test_conforms():
    check_stop("stack")


def test_independent_errors_are_weighted_by_their_precision():
    assert create("stop", "stack")(np.diag([2.0, 1.0])) == pytest.approx([1, 0.8])
