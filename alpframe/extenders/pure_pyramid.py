"""What ``lp`` and ``alp`` share: a fit from their parts, and its held-out predictions."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils import check_consistent_length

from alpframe.extenders.folds import Folds
from alpframe.extenders.ladder import checked_scales, has_levelled_off, has_passed_minimum
from alpframe.extenders.level_folds import TrainingRows
from alpframe.extenders.level_pass import LevelPass
from alpframe.extenders.levels import FittedLevels, fit_levels
from alpframe.extenders.parts import call_part, read_only
from alpframe.extenders.pyramid import last_levels, up_to
from alpframe.extenders.smoothed_pyramid import SmoothedPyramid
from alpframe.extenders.smoother import Diagonal
from alpframe.extenders.smoothers.checked import CheckedSmoother, resolve_smoother
from alpframe.extenders.stops.checked import CheckedStop
from alpframe.extenders.weights import weighted_rows
from alpframe.geometry import Points
from alpframe.geometry.validation import group_codes
from alpframe.kernels.base import resolve_kernel
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Table

_LOCAL_FOLDS = 32  # a level for each query needs errors that are nearly leave-one-out


class PurePyramid(SmoothedPyramid):
    """A pyramid of the target itself, with no other model beside it."""

    mu: float
    # What a model or a subclass has that predates these.
    smoother: Any = "average"
    stop: Any = "auto"
    sigmas: Any = None
    cv: Any = None

    def check_params(self) -> None:
        super().check_params()
        check_number("mu", self.mu, above=1)
        resolve_smoother(self.smoother)
        CheckedStop(self.stop)
        if self.sigmas is not None and not callable(self.sigmas):
            checked_scales(self.sigmas)
        if isinstance(self.cv, str | float | int | np.number):
            words = ["exact"] if self._diagonal() == "keep" else ["exact", "diagonal"]
            check_number("cv", self.cv, at_least=2, whole=True, also=[None, *words])
        if self.local_neighbors is not None and self.stop != "auto":
            raise ValueError(
                "local_neighbors chooses a level for each query, which leaves stop nothing to "
                "choose. Give only one of them."
            )

    def fit(self, X: Table, y: Table, sample_weight: Table = None, groups: Table = None) -> Self:
        """Fit to rows ``X`` and a target ``y`` with one column or several.

        Rows with equal ``groups`` are held out together. For ``alp``, whole-number weights count as
        repeated rows, of which one at a time is left out. Any others weigh rows by importance.
        """
        self._fit(X, y, sample_weight, groups)
        return self

    def fit_held_out(
        self,
        X: Table,
        y: Table,
        folds: Any = None,
        sample_weight: Table = None,
        groups: Table = None,
    ) -> Array:
        """Fit, and return each row's prediction by a pyramid that did not see it, or NaN.

        ``folds`` is a count, a splitter or (train, test) pairs. They share the fit's kernel passes
        and scales, and each weighs the levels by the errors at its own training rows. By default
        these are the predictions that chose the level where those are honest, or else ten folds'.
        """
        if self.local_neighbors is not None:
            return self._refitted(X, y, folds, sample_weight, groups)
        table, predictions = self._fit(X, y, sample_weight, groups, folds)
        held_out = np.full(table.y.shape, np.nan)
        held_out[table.rows] = self._in_target_units(predictions)
        return held_out

    def _fit(
        self, X: Table, y: Table, sample_weight: Table, groups: Table, outer: Any = False
    ) -> tuple[TrainingRows, Array]:
        """Fit. Unless the ``outer`` folds are False, also predict each point without it."""
        given, target = self._checked_input(X, y)
        points, rows, weights = weighted_rows(given, sample_weight, target)
        check_consistent_length(target, codes := None if groups is None else group_codes(groups))
        table = TrainingRows(given.X, target, codes, rows)
        self._keep_groups(codes, rows)
        # The paper's rows sum to less than one, so there an offset would change the result.
        y = self._learn_units(target[rows], centre=self._diagonal() != "paper")
        self.kernel_, self.smoother_ = resolve_kernel(self.kernel), resolve_smoother(self.smoother)
        smoother, stop = CheckedSmoother(self.smoother_), CheckedStop(self.stop, self.y_scale_)
        with thread_limit(self.n_jobs):
            smoother.fit(points.X)
            weights = self._in_rows(weights)
            scored = self._scored_folds(table, smoother.leaves_rows_out(points.X, y.shape[1]))
            is_own = outer is None and self._has_honest_errors(scored, weights)
            carried = None if outer is False or is_own else table.folds(outer)
            parts = smoother, self._diagonal(), weights, scored, carried
            level = LevelPass(self.kernel_, points, *parts)
            fitted = self._fit_levels(level, y, stop)
        errors, tested = np.stack(fitted.errors), level.scored_rows
        gains = self._gains(stop, errors, y[tested], level.scored_weights)
        own = _predicted(np.concatenate([y[None, tested], errors]), gains)
        self._keep(level, fitted, gains)
        self._keep_curves(level, fitted)
        self._keep_error(level, y[tested] - own, gains)

        predictions = np.full(y.shape, np.nan)
        if is_own:
            predictions[tested] = own
        for train, test, left in level.carried_folds():
            theirs = gains  # if none of its rows has an error, as in the first fold in time
            if scored is None:
                theirs = self._gains(stop, left[1:, train], y[train], level.scored_weights[train])
            elif (at := np.isin(tested, train)).any():
                theirs = stop.gains(errors[:, at], level.scored_weights[at])
            predictions[test] = _predicted(left[:, test], theirs)
        return table, predictions

    def _fit_levels(self, level: LevelPass, y: Array, stop: CheckedStop) -> FittedLevels:
        """Run Algorithm 1 until no finer level can matter. Scales that were given are all tried."""
        goal = self._goal(y, level.model_weights[:, 0])
        is_global = self.held_out_kind_ is not None and self.local_neighbors is None

        def is_done(curve: Array) -> bool:
            if (np.array(level.training_curve) < goal).any(axis=0).all():
                return True
            if stop.ends_the_ladder:
                return stop.is_done(curve)
            state = curve, self.mu, level.own_share
            is_flat = level.diagonal == "keep" and has_levelled_off(*state)
            is_past = is_flat or has_passed_minimum(*state, len(y))
            return is_past and is_global and self.sigmas is None

        first = self.sigma0 if self.sigmas is None else self._given_scales(level.operator.points)
        fitted = fit_levels(level, level.start(y), first, self.mu, self.max_levels, is_done)
        if self.sigmas is None or len(sigmas := fitted.sigmas) == 1:
            return fitted
        return fitted._replace(mu=float((sigmas[0] / sigmas[-1]) ** (1 / (len(sigmas) - 1))))

    def _given_scales(self, points: Points) -> Array:
        if not callable(self.sigmas):
            return checked_scales(self.sigmas)
        scales = call_part("sigmas function", self.sigmas, self.sigmas, read_only(points.X))
        return checked_scales(scales, "The result of the function sigmas")

    def _scored_folds(self, table: TrainingRows, leaves_rows_out: bool) -> Folds | None:
        """Return the folds whose errors judge the levels, if any do, and say which they are."""
        cv = self.cv
        if cv is None and self.groups_ is not None and not np.ptp(self.groups_):
            table = table._replace(groups=None)
            warnings.warn(
                "All training rows are in one group, so single rows are held out instead. Their "
                "errors will not hold for a new group.",
                stacklevel=4,
            )
        if self._diagonal() == "keep":
            needs_folds = self.stop != "auto" or self.local_neighbors is not None
        elif isinstance(cv, str) and cv == "diagonal":
            cv, needs_folds = None, False
            if not leaves_rows_out:
                raise ValueError(
                    f"{CheckedSmoother(self.smoother_).title} cannot leave a row out, since a "
                    "row's statistics depend on other rows' values. Leave cv unset, to use folds."
                )
        else:
            needs_folds = table.groups is not None or not leaves_rows_out
        if cv is None and not needs_folds:
            kinds = {"keep": None, "exclude": "diagonal", "paper": "paper's diagonal"}
            self.held_out_kind_ = kinds[self._diagonal()]
            return None
        folds = table.folds(cv) if self.local_neighbors is None else table.folds(cv, _LOCAL_FOLDS)
        self.held_out_kind_ = table.kind(cv, folds)
        return folds

    def _has_honest_errors(self, scored: Folds | None, weights: Array | None) -> bool:
        """The paper's diagonal, counted copies and groups make its errors unlike a new row's."""
        is_whole_row = (weights is None or weights.max() <= 1) and self.groups_ is None
        return scored is not None or (self._diagonal() == "exclude" and is_whole_row)

    def _gains(self, stop: CheckedStop, errors: Array, y: Array, weights: Array) -> Array:
        """Return each level's weight, given what remains of ``y`` after each."""
        if self.held_out_kind_ is not None:
            return stop.gains(errors, weights)
        is_met = np.sqrt(weights @ errors**2 / weights.sum()) < self._goal(y, weights)
        is_met[-1] = True
        return up_to(is_met.argmax(axis=0), len(is_met))

    def _keep_curves(self, level: LevelPass, fitted: FittedLevels) -> None:
        self.__dict__.pop("loocv_curve_", None)  # of an earlier fit with other parameters
        if self.held_out_kind_ is not None:
            self.loocv_curve_ = self._scaled_back(fitted.curve)
        if level.diagonal == "keep":
            self.training_curve_ = self._scaled_back(np.array(level.training_curve))

    def _keep_error(self, level: LevelPass, errors: Array, gains: Array) -> None:
        """Where levels count in part, no point of the curve is the model's error."""
        is_on_curve = np.array_equal(gains, up_to(last_levels(gains), len(gains)))
        self.chosen_rmse_ = None if is_on_curve else self._scaled_back(level.rmse(errors)[None])[0]

    def _refitted(
        self, X: Table, y: Table, folds: Any, sample_weight: Table, groups: Table
    ) -> Array:
        """A query's level comes from its neighbours' errors, so each fold needs its own."""
        table, _ = self._fit(X, y, sample_weight, groups)
        held_out = np.full(table.y.shape, np.nan)
        for train, test in table.folds(folds).pairs():
            rows = table.rows[train]
            inputs = table.X[:, rows] if self.points_.metric == "precomputed" else table.X
            extras = [
                None if each is None else each[train] for each in (self.weights_, self.groups_)
            ]
            model = clone(self).fit(inputs[rows], table.y[rows], *extras)
            held_out[table.rows[test]] = model.predict(inputs[table.rows[test]])
        return held_out

    def _diagonal(self) -> Diagonal:
        raise NotImplementedError

    def _in_rows(self, weights: Array | None) -> Array | None:
        """Return the sample weights in units of one row, which is what the diagonal leaves out."""
        raise NotImplementedError

    def _goal(self, y: Array, weights: Array) -> Array:
        """Return the training RMSE below which a target needs no further level."""
        return np.zeros(y.shape[1])


def _predicted(left: Array, gains: Array) -> Array:
    """Sum the levels' steps, from the target and what remains of it after each."""
    return np.einsum("lrt,lt->rt", left[:-1] - left[1:], gains)
