"""A Gaussian process's marginal likelihood, and its gradient in the kernel's parameters.

Rasmussen and Williams 2006, equation 5.9. The parameters move by Adam (Kingma and Ba 2015).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from alpframe.extenders.metric.cholesky import inverse_factor
from alpframe.extenders.metric.covariance import Covariance, row_gradients, term
from alpframe.extenders.metric.features import Warp, project
from alpframe.runtime.types import Array

# Adam's steps. Sixty of them can change a scale some thousandfold, enough to switch a feature off.
_RATE, _MIXING_SPEED = 0.2, 0.5  # the mixing entries move at that share of it
_MOMENTUM, _SIZE_MEMORY = 0.8, 0.9  # Adam's β₁ and β₂, smaller than usual for so short a descent
# The normal priors' precisions: of the log scales, the logits of the ranks' shares, and the mixing
# entries. They keep a small table's metric near the even one, and fade as rows are added.
_SCALE_PRIOR, _RANK_PRIOR, _MIXING_PRIOR = 2.0, 0.5, 20.0
_MOST_EVEN_TARGETS = 10  # the prior of the scales tightens with the targets, up to so many
# Each term starts at about a quarter of the width before it, and the last at a fiftieth of the
# first one's variance.
_FINER, _FAINTER = 1.5, -4.0
_FIRST_NOISE = 0.1  # of the first term's variance
# The ranks' share starts at a half in a rough kernel, and lower in a smooth one, which their kinks
# would disturb.
_SMOOTH_RANK_LOGIT = -1.5


class Sample(NamedTuple):
    """The rows to learn from, each with its group and its outer fold."""

    warp: Warp
    values: Array
    """Standardised: (rows, features), as are their ``ranks``."""
    ranks: Array
    y: Array
    """Standardised: (rows, targets)."""
    groups: Array | None
    outer: Array

    def of_targets(self, targets: Array) -> "Sample":
        """Return the sample with some of its targets, less any that are constant."""
        return self._replace(y=self.y[:, targets[self.y[:, targets].any(axis=0)]])


class _Parameter:
    """An array under a normal prior around its start."""

    def __init__(
        self, start: Array, prior: float = 0.0, speed: float = 1.0, shared_size: bool = False
    ) -> None:
        self.value = self._start = start
        self._prior, self._rate, self._shared_size = prior, speed * _RATE, shared_size
        self._mean, self._square, self._count = np.zeros_like(start), np.zeros_like(start), 0

    def adam(self, gradient: Array, share_of_rows: float, pace: float) -> None:
        """Take one step. A batch that holds a share of the rows feels that share of the prior."""
        gradient = gradient + self._prior * share_of_rows * (self.value - self._start)
        square = (
            np.mean(gradient**2, axis=(1, 2), keepdims=True) if self._shared_size else gradient**2
        )
        self._count += 1
        self._mean = _MOMENTUM * self._mean + (1 - _MOMENTUM) * gradient
        self._square = _SIZE_MEMORY * self._square + (1 - _SIZE_MEMORY) * square
        mean = self._mean / (1 - _MOMENTUM**self._count)
        square = self._square / (1 - _SIZE_MEMORY**self._count)
        self.value = self.value - pace * self._rate * mean / (np.sqrt(square) + 1e-6)


class Likelihood:
    """The parameters of a kernel's terms, and the likelihood's gradients in them."""

    def __init__(
        self, n_features: int, n_targets: int, is_smooth: bool, mixing_pace: float, n_terms: int = 2
    ) -> None:
        self.is_smooth = is_smooth
        # At the start, two typical rows are about one unit apart in the first term.
        common = -0.5 * np.log(n_features) if is_smooth else -np.log(2 * n_features)
        self.rank_logits = _Parameter(
            np.full(n_features, _SMOOTH_RANK_LOGIT if is_smooth else 0.0), _RANK_PRIOR
        )
        # Targets that share a metric, such as classes, do better with more even scales.
        evenness = _SCALE_PRIOR * min(n_targets, _MOST_EVEN_TARGETS)
        self.log_scales = _Parameter(np.zeros((n_terms, n_features)), evenness)
        self.log_common = _Parameter(common + _FINER * np.arange(n_terms))
        self.log_amplitudes = _Parameter(np.linspace(0, _FAINTER, n_terms))
        self.log_noises = _Parameter(np.full(2, np.log(_FIRST_NOISE)))
        self.parameters = [
            self.rank_logits,
            self.log_scales,
            self.log_common,
            self.log_amplitudes,
            self.log_noises,
        ]
        self.mixing = None
        if mixing_pace:
            start = np.array([np.eye(n_features)] * n_terms)
            speed = mixing_pace * _MIXING_SPEED / np.sqrt(n_features)
            self.mixing = _Parameter(start, _MIXING_PRIOR, speed, shared_size=True)
            self.parameters.append(self.mixing)

    def scales(self) -> Array:
        return np.exp(self.log_scales.value + self.log_common.value[:, None])

    def projections(self) -> list[Array]:
        scales = self.scales()
        return list(scales if self.mixing is None else scales[..., None] * self.mixing.value)

    def covariance(self) -> Covariance:
        amplitudes, noises = np.exp(self.log_amplitudes.value), np.exp(self.log_noises.value)
        return Covariance(self.is_smooth, self.projections(), amplitudes, *noises.tolist())

    def warped(self, sample: Sample, batch: Array | slice) -> Array:
        shares = expit(self.rank_logits.value)
        return (1 - shares) * sample.values[batch] + shares * sample.ranks[batch]

    def gradients(self, sample: Sample, batch: Array) -> list[Array]:
        """Differentiate −2 log likelihood per target by each of ``parameters``.

        The targets' amplitude takes its best value, and a constant in the kernel absorbs the means.
        """
        covariance, warped, y = self.covariance(), self.warped(sample, batch), sample.y[batch]
        groups = None if sample.groups is None else sample.groups[batch]
        warped -= warped.mean(axis=0)
        rows = [project(warped, projection) for projection in covariance.projections]
        terms = [
            term(self.is_smooth, own, own, amplitude)
            for own, amplitude in zip(rows, covariance.amplitudes, strict=True)
        ]
        matrix = terms[0][0] + 1
        for values, _ in terms[1:]:
            matrix += values
        covariance.add_noise(matrix, 1.0, groups)
        factor = inverse_factor(matrix)
        by_kernel = factor.T @ factor
        solved = by_kernel @ y
        by_kernel -= solved / max(np.vdot(y, solved) / len(y), 1e-12) @ solved.T

        by_rows = [
            row_gradients(self.is_smooth, own, by_kernel * decay)
            for own, (_, decay) in zip(rows, terms, strict=True)
        ]
        by_warped = [
            project(by, p.T) for by, p in zip(by_rows, covariance.projections, strict=True)
        ]
        by_scales = np.array([np.sum(by * warped, axis=0) for by in by_warped])
        by_shares = np.sum(sum(by_warped) * (sample.ranks[batch] - sample.values[batch]), axis=0)
        in_groups = 0.0 if groups is None else by_kernel[groups[:, None] == groups].sum()
        gradients = [
            by_shares * expit(self.rank_logits.value) * expit(-self.rank_logits.value),
            by_scales,
            by_scales.sum(axis=1),
            np.array([np.vdot(by_kernel, values) for values, _ in terms]),
            np.array([covariance.noise * np.trace(by_kernel), covariance.group_noise * in_groups]),
        ]
        if self.mixing is not None:
            by_mixing = self.scales()[..., None] * np.array([warped.T @ by for by in by_rows])
            gradients.append(by_mixing * (1 - np.eye(warped.shape[1])))
        return gradients
