"""Whether k-means finds the same clusters in an extended embedding as in the reference."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import KMeans
from sklearn.metrics import confusion_matrix

from alpframe.tasks.base.result import Result

_NEAR_EMPTY = 0.15  # of an even share: 5 % of the rows when there are three clusters


@dataclass
class Clusterings:
    """Labels of the same rows in two embeddings; equal numbers mean matching clusters."""

    reference: np.ndarray
    extended: np.ndarray
    confusion: np.ndarray
    """Counts of test rows: reference clusters down the side, extended ones across."""


def cluster_both(
    reference: np.ndarray, extended: np.ndarray, n_train: int, n_clusters: int, seed: int
) -> Clusterings:
    """Run k-means on two aligned embeddings, whose first ``n_train`` rows are the training rows.

    The extended embedding's centres are fitted to its training rows alone. They start from the
    reference's: a ring or a Swiss roll has many equally good partitions, so independent starts
    would add noise.
    """
    k_means = KMeans(n_clusters, n_init=10, random_state=seed).fit(reference)
    true = k_means.labels_
    # A ring has many equally good partitions. A common start keeps that luck out of the score.
    found = (
        KMeans(n_clusters, init=k_means.cluster_centers_).fit(extended[:n_train]).predict(extended)
    )
    counts = confusion_matrix(true[n_train:], found[n_train:], labels=np.arange(n_clusters))
    _, partner = linear_sum_assignment(counts, maximize=True)
    return Clusterings(true, np.argsort(partner)[found], counts[:, partner])


def score_agreement(confusion: np.ndarray) -> Result:
    """Report the agreement with the clusters' sizes, and warn if one is all but empty."""
    sizes, extended_sizes = confusion.sum(axis=1), confusion.sum(axis=0)
    smallest, total = min(*sizes, *extended_sizes), sizes.sum()
    is_near_empty = smallest / total < _NEAR_EMPTY / len(sizes)
    if is_near_empty:
        warnings.warn(
            f"cluster_agreement rests on a near-empty cluster ({smallest} of {total} test rows), "
            "so it says little. If outliers have a cluster to themselves, set data.clip=4; "
            "otherwise lower task.n_clusters.",
            stacklevel=2,
        )
    table = pd.DataFrame(confusion).add_prefix("extended_").assign(size=sizes)
    return Result(
        metrics={
            "cluster_agreement": float(np.trace(confusion) / total),
            "smallest_cluster_share": float(smallest / total),
            "near_empty_cluster": int(is_near_empty),
        },
        tables={"clusters": table.reset_index(names="reference")},
        notes=[
            f"Test rows per cluster: {', '.join(map(str, sizes))} in the embedding of all rows; "
            f"{', '.join(map(str, extended_sizes))} when extended."
        ],
    )
