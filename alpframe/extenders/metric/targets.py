"""Sort the targets into a few sets, each of which gets its own metric and noise.

Quick pilot kernels are learned for all targets together and for single ones. Each target joins the
pilot that predicts it best on other rows, and pilots are admitted one by one, the most useful
first.
"""

import numpy as np

from alpframe.extenders.metric.learning import left_out_errors, maximise_likelihood
from alpframe.extenders.metric.likelihood import Sample
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array

_PILOT_STEPS, _PILOT_BATCH_ROWS, _PILOT_ROWS = 40, 100, 600  # a pilot costs a few % of a fit
_WORTHWHILE = 1.1  # a set must cut its targets' errors by this factor; less may be chance
# A set costs about as much as a fit of one target, which grows with rows × (features + 100).
_FIXED_FEATURES, _AFFORDABLE_WORK = 100, 600_000
_FEWEST_SETS, _MOST_SETS = 2, 8
_PILOTS_PER_SET = 8  # together they cost less than the set does


def agreeing_targets(sample: Sample, seed: int | None) -> list[Array]:
    """Return the sets of targets, the largest first."""
    (n_rows, n_features), varying = sample.values.shape, np.flatnonzero(sample.y.any(axis=0))
    if len(varying) == 1:
        return [np.arange(sample.y.shape[1])]
    work = min(n_rows, 2 * _PILOT_ROWS) * (n_features + _FIXED_FEATURES)
    most = np.clip(_AFFORDABLE_WORK // work, _FEWEST_SETS, _MOST_SETS)
    singles = varying[sample_rows(len(varying), _PILOTS_PER_SET * most), None]
    losses = np.array(list(map_threaded(lambda t: _pilot(sample, t, seed), [varying, *singles])))
    chosen = [0]
    while len(chosen) < most:
        gains = np.maximum(losses[chosen].min(axis=0) - losses, 0)
        totals = np.sum(gains, axis=1, where=gains > np.log(_WORTHWHILE))
        if not totals.any():
            break
        chosen.append(int(totals.argmax()))
    set_of = losses[chosen].argmin(axis=0)
    set_of[~sample.y.any(axis=0)] = set_of[varying[0]]
    sets = [np.flatnonzero(set_of == number) for number in np.unique(set_of)]
    return sorted(sets, key=len, reverse=True)


def _pilot(sample: Sample, targets: Array, seed: int | None) -> Array:
    """Learn from half of the rows. Return each target's log leave-one-out error on the others."""
    rng = np.random.default_rng(seed)
    rows = rng.permutation(len(sample.y))
    half = min(len(rows), _PILOT_ROWS) // 2
    own = sample.of_targets(targets)
    fit = maximise_likelihood(own, rows[half:], True, False, _PILOT_STEPS, _PILOT_BATCH_ROWS, rng)
    rows = rows[:_PILOT_ROWS]
    errors = left_out_errors(fit.covariance(), fit.warped(sample, rows), sample.y[rows])[:half]
    return np.log(np.linalg.norm(errors, axis=0) + 1e-12)
