"""The public class: its parameters, what it keeps of a fit, and how it predicts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np

from alpframe.extenders.blend.components import MODELS, Component
from alpframe.extenders.blend.stacking import Blend
from alpframe.extenders.conformal.intervals import Calibration
from alpframe.extenders.cvlp.fitting import fit_all
from alpframe.extenders.cvlp.trend import Trend
from alpframe.extenders.nested.gaps import band_weights
from alpframe.extenders.nested.problem import make_problem
from alpframe.extenders.nested.skew import Logarithm, sign_limits
from alpframe.extenders.pyramid import Pyramid, up_to
from alpframe.extenders.ridge import Linear
from alpframe.extenders.smoother import Smoother
from alpframe.geometry import Points
from alpframe.geometry.neighbors import build_index, nearest
from alpframe.kernels.base import Kernel
from alpframe.registry import register
from alpframe.runtime.params import check_choice, check_flag, check_number
from alpframe.runtime.threads import blocks, own_threads_only, thread_limit
from alpframe.runtime.types import Array, Matrix, Table


@register("extender", "cvlp")
class CrossValidatedPyramid(Pyramid):
    """Cross-validated blend of Gaussian processes, ridge regressions and a Laplacian pyramid.

    The most accurate extender. Each component's errors on held-out rows and held-out regions
    settle its share, at each distance from the training rows, and calibrate prediction intervals.
    Above 4,096 rows it approximates, in about linear time.

    Parameters
    ----------
    kernel : Kernel or str
        Of the pyramid.
    sigma0 : float or "auto"
        Scale of level 1, as in :class:`LaplacianPyramid`.
    mu : float or "auto"
        Factor by which σ shrinks from level to level. "auto" is 2 beside Gaussian processes,
        and otherwise tries 1, 2, 4 and 8 levels an octave.
    max_levels : int, optional
    cv : int, scikit-learn splitter or (train, test) pairs, optional
        The default is 32 shuffled folds, fewer for many rows or targets. For a time series
        pass ``TimeSeriesSplit``.
    group_duplicates : bool
        Keep equal rows in one fold. Right if new rows will not repeat training rows.
    learn_metric : {"full", "scales", "none"}
        "scales" learns how much each feature counts, and how far to go by its ranks. "full" also
        mixes features, if there are at most 32, and 12 rows for each. Needs the Euclidean metric.
    solve : {"both", "smooth", "none"}
        The Gaussian processes: a smooth one, and a rough one for steps. They need a learned
        metric. On a small table a kernel ridge regression joins them.
    linear : bool
        Let a ridge regression join the blend, and a plain trend go on beyond the training range.
    local_neighbors : int, optional
        Instead of blending, choose the level for each query from the held-out errors of this many
        training rows around it.
    class_trees : bool
        Inside :class:`ExtenderClassifier`, let gradient-boosted trees join the blend, for sharp
        thresholds. No effect on a numeric target.
    random_state : int, optional
        Seed of the folds and of the metric's search.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    cv_rmse_ : float, or one per column of a 2-D target
        The held-out RMSE of the blend, on rows that neither its metrics nor its shares have seen.
    shares_ : dict
        The share of "constant", "linear", "kernel_ridge", "smooth", "rough", "sparse",
        "splines" and "pyramid".
    loocv_curve_ : array
        The held-out RMSE of the pyramid alone, after each level.
    sigmas_ : array
        The scale of every level tried.
    n_levels_ : int, or one per column
        The pyramid's last level with a share in the blend, or 1.
    mu_ : float

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from alpframe import CrossValidatedPyramid
    >>> X, y = make_friedman1(600, noise=0.5, random_state=0)
    >>> model = CrossValidatedPyramid().fit(X[:500], y[:500])
    >>> model.score(X[500:], y[500:]) > 0.95
    True
    >>> lower, upper = model.predict_interval(X[500:], coverage=0.9)
    """

    def __init__(
        self,
        *,
        kernel: Kernel | str | None = "gaussian",
        sigma0: float | str = "auto",
        mu: float | str = "auto",
        max_levels: int | None = None,
        cv: Any = None,
        group_duplicates: bool = False,
        learn_metric: Literal["full", "scales", "none"] = "full",
        solve: Literal["both", "smooth", "none"] = "both",
        linear: bool = True,
        local_neighbors: int | None = None,
        class_trees: bool = True,
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.sigma0 = sigma0
        self.mu = mu
        self.max_levels = max_levels
        self.cv = cv
        self.group_duplicates = group_duplicates
        self.learn_metric = learn_metric
        self.solve = solve
        self.linear = linear
        self.local_neighbors = local_neighbors
        self.class_trees = class_trees
        self.random_state = random_state
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_number("mu", self.mu, above=1, also=["auto"])
        if isinstance(self.cv, str | float | int | np.number):
            check_number("cv", self.cv, at_least=2, whole=True)
        check_flag("group_duplicates", self.group_duplicates)
        check_choice("learn_metric", self.learn_metric, ["full", "scales", "none"])
        check_choice("solve", self.solve, ["both", "smooth", "none"])
        check_flag("linear", self.linear)
        check_flag("class_trees", self.class_trees)

    def fit(
        self,
        X: Table,
        y: Table,
        sample_weight: Table = None,
        groups: Table = None,
        is_map: bool = False,
    ) -> Self:
        """Fit to rows ``X`` and a target ``y``. Rows with equal ``groups`` share a fold.

        ``is_map`` says that ``y`` holds a map's coordinates, which are smooth and share one metric.
        """
        self.fit_held_out(X, y, sample_weight, groups, is_map)
        return self

    def predict_interval(self, X: Table, coverage: float = 0.9) -> tuple[Array, Array]:
        """Return bounds that hold the target of about ``coverage`` of new rows.

        They come from quantiles of the held-out errors, and are wider where those are large
        nearby and where the training rows are far away. They assume that new rows are drawn as
        the training rows were, and carry no finite-sample guarantee.
        """
        check_number("coverage", coverage, above=0, below=1)
        X, calibration, parts = self._checked_queries(X), Calibration(**self.calibration_), []
        calibration.check_coverage(coverage)
        with thread_limit(self.n_jobs):
            for batch in self._batches(X):
                centre = np.clip(self._predict(batch), *self._scaled_limits())
                features = self._features(batch)
                gaps = self._nearest(features)[0]
                below, above = calibration.half_widths(
                    self.points_, features, gaps, centre, coverage
                )
                parts.append([centre - below, centre + above])
        lower, upper = map(self._in_target_units, np.concatenate(parts, axis=1))
        return lower, upper

    @property
    def shares_(self) -> dict[str, Any]:
        """Each component's share of the blend at the usual gaps; one per column of a 2-D target."""
        calibration = Calibration(**self.calibration_)
        counts = np.array([len(scores) for scores in calibration.scores[: calibration.n_usual]])

        def usual(by_band: Array) -> Array:
            return counts @ by_band[: len(counts)] / counts.sum()

        names = ("constant", *MODELS, "pyramid")
        shares = {name: np.zeros(self.y_scale_.size) for name in names}
        if self.blend_ is None:
            shares["pyramid"] += 1
        else:
            blend, is_linear = Blend(**self.blend_), len(self.start_["coefficients"]) > 1
            shares["pyramid"] = usual((blend.plain + blend.faded)[:, 0])
            rest = np.maximum(usual(blend.start) - shares["pyramid"], 0)
            shares["linear" if is_linear else "constant"] += rest
        for each in self.components_:
            shares[each["name"]][each["targets"]] += usual(each["shares"].sum(axis=1))
        return {name: own.reshape(self.y_scale_.shape)[()] for name, own in shares.items()}

    def fit_held_out(
        self,
        X: Table,
        y: Table,
        sample_weight: Table = None,
        groups: Table = None,
        is_map: bool = False,
    ) -> Array:
        """Fit, and return each row's held-out prediction, or NaN if untested: (rows, targets)."""
        points, y = self._checked_input(X, y)
        with thread_limit(self.n_jobs), own_threads_only():
            given = make_problem(self, points, y, sample_weight, groups, is_map)
            problem = replace(given, y=self._learn_units(given.y))
            logarithm = Logarithm.of(problem.y)
            self.limits_ = sign_limits(logarithm, given.y)
            fit = fit_all(self, problem, logarithm, self._scaled_limits())
        self.kernel_, self.feature_map_ = fit.kernel, fit.feature_map
        self.blend_, self.components_, self.trend_ = fit.blend, fit.components, fit.trend
        self.start_, self.calibration_ = fit.levels.start._asdict(), fit.calibration._asdict()
        smooth = Smoother(fit.levels.operator, "keep", problem.weights, problem.folds)
        tried, tested = fit.levels.fitted, smooth.scored_rows
        self.loocv_curve_ = self._scaled_back(np.array(list(map(smooth.rmse, tried.errors))))
        self.cv_rmse_ = self._scaled_back(smooth.rmse(fit.errors)[None])[0]
        self._keep(smooth, tried, up_to(fit.n_levels - 1, len(tried.sigmas)))

        held_out = np.full((len(y), problem.y.shape[1]), np.nan)
        predictions = self._in_target_units(problem.y[tested] - fit.errors)
        held_out[problem.rows[tested]] = predictions.reshape(fit.errors.shape)
        return held_out

    def _scaled_limits(self) -> Array:
        """Return a skewed target's side of zero in the units of the fit: (2, targets)."""
        return (self.limits_ - self.y_offset_) / self.y_scale_

    def _in_target_units(self, values: Array) -> Array:
        return super()._in_target_units(np.clip(values, *self._scaled_limits()))

    def _features(self, X: Matrix) -> Matrix:
        return X if self.feature_map_ is None else self.feature_map_(X)

    def _for_novelty(self, X: Matrix) -> tuple[Points, Matrix]:
        """Undo the mixing, which may all but drop the direction in which a row leaves the data."""
        if self.feature_map_ is None or (unmixing := self.feature_map_.unmixing) is None:
            return super()._for_novelty(X)

        def unmixed() -> Points:
            points = Points(self.points_.X @ unmixing)
            build_index(points)
            return points

        return self.points_.remember("unmixed", unmixed), self._features(X) @ unmixing

    def _batches(self, X: Matrix) -> Iterator[Matrix]:
        """Yield the queries as they came, since each component has its own coordinates."""
        size = 2**24 // max(64 * self.y_scale_.size, X.shape[1])
        return (X[block] for block in blocks(X.shape[0], max(size, 256)))

    def _nearest(self, features: Matrix) -> tuple[Array, Array]:
        """Return each query's gap, and the training row across it."""
        squared, indices = nearest(self.points_, self.points_.prepare(features), 1)
        return np.sqrt(squared[:, 0]), indices[:, 0]

    def _steps(self, X: Matrix) -> Array:
        X, beyond = Trend(**self.trend_).split(X) if self.trend_ else (X, 0.0)
        features = self._features(X)
        steps = super()._steps(features)
        start = Linear(**self.start_)(self.points_.prepare(features))
        if self.blend_ is None:
            steps[0] += start
            return steps
        blend, (gaps, rows) = Blend(**self.blend_), self._nearest(features)
        steps, weights = blend(gaps, self.sigmas_, start, steps), band_weights(gaps, blend.knots)
        steps[0] += beyond
        for component in self.points_.remember("components", self._components, self.components_):
            steps[0][:, component.targets] += component(X, rows, weights)
        return steps

    def _components(self) -> list[Component]:
        return [Component(**stored) for stored in self.components_]
