import numpy as np
import pytest
from numpy.testing import assert_array_equal

from alpframe.tasks.scores.agreement import cluster_both, score_agreement


@pytest.mark.parametrize("seed", range(4))
def test_clusters_are_matched_whatever_their_numbers(seed):
    rng = np.random.default_rng(seed)
    blobs = np.arange(90) % 3
    reference = 10 * np.eye(3)[blobs] + rng.normal(size=(90, 3))
    extended = reference.copy()
    extended[[60, 63]] = reference[1]

    found = cluster_both(reference, extended, n_train=60, n_clusters=3, seed=seed)

    assert_array_equal(np.flatnonzero(found.reference != found.extended), [60, 63])
    assert found.confusion[found.reference[0], found.reference[1]] == 2
    assert np.trace(found.confusion) == 28


@pytest.mark.parametrize("seed", range(4))
def test_a_perfect_extension_of_a_ring_agrees(seed):
    angles = np.random.default_rng(seed).uniform(0, 2 * np.pi, 1200)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    counts = cluster_both(ring, ring, n_train=900, n_clusters=3, seed=seed).confusion
    assert np.trace(counts) / 300 > 0.85


def test_the_papers_confusion_matrix_gives_the_papers_agreement():
    result = score_agreement(np.array([[294, 4, 0], [9, 342, 2], [0, 12, 432]]))
    assert result.metrics["cluster_agreement"] == pytest.approx(0.9753, abs=5e-5)
    assert result.metrics["near_empty_cluster"] == 0
    assert list(result.tables["clusters"]["size"]) == [298, 353, 444]
    assert "303, 358, 434" in result.notes[0]


@pytest.mark.parametrize("last_rows", [[[0, 500, 0], [0, 0, 2]], [[0, 300, 0], [0, 198, 2]]])
def test_a_near_empty_cluster_in_either_embedding_is_flagged(last_rows):
    with pytest.warns(UserWarning, match=r"near-empty cluster \(2 of"):
        result = score_agreement(np.array([[500, 0, 0], *last_rows]))
    assert result.metrics["near_empty_cluster"] == 1
