import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ortho_group

from alpframe.tasks.scores.alignment import align, coordinate_error


@pytest.mark.parametrize("extra", [0, 2])
def test_a_turned_mirrored_and_scaled_copy_is_recovered_on_rows_that_had_no_say(extra):
    embedding = np.random.default_rng(0).normal(size=(50, 3)) * [3, 2, 1] + 5
    widened = np.pad(embedding, ((0, 0), (0, extra)))
    copy = 0.1 * widened @ ortho_group.rvs(3 + extra, random_state=0) - 2
    assert_allclose(align(copy, embedding[:30], np.arange(30)), embedding, atol=1e-10)


def test_a_reference_with_fewer_coordinates_is_laid_into_the_embedding():
    embedding = np.random.default_rng(0).normal(size=(50, 3)) * [3, 0, 1]
    assert_allclose(align(-embedding[:, [2, 0]], embedding, np.arange(50)), embedding, atol=1e-10)


def test_sending_every_row_to_the_centre_scores_one():
    embedding = np.random.default_rng(0).normal(size=(50, 3))
    centre = np.tile(embedding.mean(axis=0), (50, 1))
    assert coordinate_error(centre, embedding, embedding) == pytest.approx(1)
    assert coordinate_error(embedding, embedding, embedding) == 0
