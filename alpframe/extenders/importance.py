"""Which features a model's predictions depend on.

A feature's importance is its total effect (Sobol' 2001): the mean square by which a prediction
moves when that feature alone is drawn anew, estimated as by Jansen (1999).
"""

from typing import Any

import numpy as np

from alpframe.extenders.base import Extender
from alpframe.geometry import Points
from alpframe.geometry.points import densify
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array

# The predictions to spend on all features, and bounds on the rows for each.
_PREDICTIONS, _FEWEST_ROWS, _MOST_ROWS = 2048, 2, 256
_SAMPLED_FLOATS, _SAMPLED_ROWS = 2**20, (32, 1024)  # from which the other values are drawn


class Importances(Extender):
    """Keeps a few training rows as ``probes_``, from which importances follow on demand."""

    probes_: dict[str, Any] | None = None

    @property
    def feature_importances_(self) -> Array:
        """Each feature's share of how the predictions vary. Of several targets, the mean."""
        if (probes := self.probes_) is None:
            raise AttributeError(
                "feature_importances_ needs a fit to features, by this version of alpframe."
            )
        return self.points_.remember("importances", lambda: self._total_effects(**probes)).copy()

    def _keep_probes(self, points: Points) -> None:
        """Draw the rows, and for each of their cells another value that its column takes."""
        self.probes_, n_features = None, points.X.shape[1]
        if points.metric == "precomputed":
            return
        n_sampled = int(np.clip(_SAMPLED_FLOATS // n_features, *_SAMPLED_ROWS))
        sample = densify(points.X[sample_rows(len(points), n_sampled)])
        count = int(np.clip(_PREDICTIONS // n_features, _FEWEST_ROWS, _MOST_ROWS))
        rows, rng = sample[sample_rows(len(sample), count)], np.random.default_rng(0)
        others = np.take_along_axis(sample, rng.integers(len(sample), size=rows.shape), axis=0)
        # A column that is mostly one value would otherwise hardly ever move.
        ends = np.where(rows == sample.min(axis=0), sample.max(axis=0), sample.min(axis=0))
        others = np.where(others == rows, ends, others)
        self.probes_ = {"rows": rows, "others": others, "deviations": sample.std(axis=0)}

    def _total_effects(self, rows: Array, others: Array, deviations: Array) -> Array:
        def predict(X: Array) -> Array:
            return np.concatenate([self._predict(batch) for batch in self._batches(X)])

        before = predict(rows)
        effects, varying = np.zeros((len(deviations), before.shape[1])), np.flatnonzero(deviations)
        for block in blocks(len(varying), _SAMPLED_FLOATS // rows.size):
            own = varying[block]
            moved = np.tile(rows, (len(own), 1, 1))
            moved[np.arange(len(own)), :, own] = others[:, own].T
            after = predict(moved.reshape(-1, rows.shape[1])).reshape(len(own), *before.shape)
            # Per squared step, which is exact for a straight line however few the rows.
            steps = np.sum(((others - rows)[:, own] / deviations[own]) ** 2, axis=0)
            effects[own] = np.sum((after - before) ** 2, axis=1) / steps[:, None]
        totals = effects.sum(axis=0)
        shares = np.sum(effects[:, totals > 0] / totals[totals > 0], axis=1) + (not totals.any())
        return shares / shares.sum()
