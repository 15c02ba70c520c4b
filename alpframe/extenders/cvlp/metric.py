"""Learn a kernel's metric: which features matter to a target, at which scales, in which form.

The loss is the likelihood of a Gaussian process on small blocks of rows. That is the product of
each row's chance given the earlier ones, a held-out score that also penalises needless detail.
Half of the blocks are neighbourhoods, so that fine scales count too.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from alpframe.extenders.cvlp.cholesky import inverse_factor
from alpframe.extenders.cvlp.covariance import Covariance
from alpframe.extenders.cvlp.features import Warp, project
from alpframe.extenders.cvlp.likelihood import Likelihood, Sample
from alpframe.geometry.distances import squared_norms
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.progress import progress

_BLOCK_ROWS = 200
_FEWEST_STEPS, _MOST_STEPS, _ROWS_PER_STEP = 60, 300, 25
_BRISK_STEPS = 120
_STEPS_PER_LOOK = 16  # at all rows in the current metric, to find neighbourhoods
_MOST_OPTIMISM = 2.5
_ROWS_PER_FEATURE, _CHECKED_ROWS = 4, 1500


class Metric(NamedTuple):
    """What was learned."""

    warp: Warp
    covariance: Covariance
    optimism: float
    """By how much held-out errors understate new ones, since the metric has seen their rows."""


def learn_metric(sample: Sample, is_smooth: bool, mixes: bool, seed: int | None) -> Metric:
    """Learn a smooth or a rough kernel, and how much that flatters its held-out errors."""
    kernel, (n_rows, n_features) = _descend(sample, is_smooth, mixes, seed), sample.values.shape
    covariance = kernel.covariance()
    freedom = sum(parameter.freedom() for parameter in kernel.parameters)
    optimism = 1 / max(1 - freedom / _independent_rows(sample, covariance), 1 / _MOST_OPTIMISM)
    if n_rows < _ROWS_PER_FEATURE * n_features:  # many small moves add up to more than is counted
        optimism = max(optimism, _gain_on_noise(sample, is_smooth, mixes, seed))
    warp = sample.warp._replace(rank_shares=expit(kernel.rank_logits.value))
    return Metric(warp, covariance, float(min(optimism, _MOST_OPTIMISM)))


def _descend(sample: Sample, is_smooth: bool, mixes: bool, seed: int | None) -> Likelihood:
    (n_rows, n_features), rng = sample.values.shape, np.random.default_rng(seed)
    size = min(_BLOCK_ROWS, n_rows)
    n_steps = int(np.clip(n_rows // _ROWS_PER_STEP, _FEWEST_STEPS, _MOST_STEPS))
    # A long descent mixes in smaller steps, which average out more of the blocks' noise.
    mixing_pace = min(1, _BRISK_STEPS / n_steps) if mixes else 0
    kernel = Likelihood(n_features, sample.y.shape[1], is_smooth, mixing_pace)
    for step in progress(range(n_steps), "metric steps", n_steps):
        if step % _STEPS_PER_LOOK == 0:
            everyone = project(kernel.warped(sample, slice(None)), kernel.projections()[0])
            norms = squared_norms(everyone)
        if step % 2:
            squared = norms - 2 * (everyone @ everyone[rng.integers(n_rows)])
            block = np.argpartition(squared, size - 1)[:size]
        else:
            block = rng.choice(n_rows, size, replace=False)
        for parameter, slope in zip(kernel.parameters, kernel.slopes(sample, block), strict=True):
            parameter.step(slope, size / n_rows, min(1, 2 * (n_steps - step) / (n_steps + 1)))
    return kernel


def _gain_on_noise(sample: Sample, is_smooth: bool, mixes: bool, seed: int | None) -> float:
    """Return by what factor learning lowers the leave-one-out error of a shuffled target."""
    y = np.random.default_rng(seed).permutation(sample.y)
    kernel = _descend(sample._replace(y=y, groups=None), is_smooth, mixes, seed)
    rows, covariance = sample_rows(len(y), _CHECKED_ROWS), kernel.covariance()
    matrix = covariance(kernel.warped(sample, rows)) + 1
    covariance.add_noise(matrix, 1.0, None)
    factor = inverse_factor(matrix)
    errors = factor.T @ (factor @ y[rows]) / np.sum(factor**2, axis=0)[:, None]
    return float(np.linalg.norm(y[rows]) / np.linalg.norm(errors))


def _independent_rows(sample: Sample, covariance: Covariance) -> float:
    """Count the rows, less what those of one group repeat of each other."""
    if sample.groups is None:
        return len(sample.y)
    mates = np.bincount(sample.groups)[sample.groups].mean() - 1
    shared = covariance.group_noise / (covariance.group_noise + covariance.noise)
    return len(sample.y) / (1 + mates * shared)
