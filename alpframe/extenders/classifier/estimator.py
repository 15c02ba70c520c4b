"""The classifier: an extender of the classes' indicators, calibrated on held-out rows."""

import warnings
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.impute import SimpleImputer
from sklearn.utils import Tags, get_tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from alpframe.extenders.base import metric_of, resolve_extender
from alpframe.extenders.classifier.calibration import Calibration
from alpframe.extenders.classifier.labelled import Labelled
from alpframe.extenders.classifier.sets import ConformalScores
from alpframe.extenders.classifier.trees import Trees, boost
from alpframe.extenders.copies import are_copied, records
from alpframe.extenders.folds import Folds
from alpframe.extenders.holding_out import Fitter
from alpframe.geometry import Points
from alpframe.geometry.scales import sample_rows
from alpframe.geometry.sparse_rows import tidied
from alpframe.geometry.validation import refuse_anndata
from alpframe.runtime.errors import CoverageError
from alpframe.runtime.masks import refuse_masked, unmasked
from alpframe.runtime.memory import require_floats
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Matrix, Table

_FORM: dict[str, Any] = {"accept_sparse": "csr", "ensure_all_finite": "allow-nan"}
# Fewer held-out rows cannot tell how much the trees are worth; more rows only slow them down.
_FEWEST_TREE_ROWS, _MOST_TREE_ROWS = 50, 50_000
_USUAL_COVERAGE = 0.9
_CALIBRATION_ROWS = 20_000  # more would cost time, and move a coverage by a fifth of a percent


class ExtenderClassifier(ClassifierMixin, BaseEstimator):
    """Classifier that extends each class's indicator, and calibrates the result on held-out rows.

    The predicted class is the one whose indicator the extender puts highest. If the extender's
    ``class_trees`` is true, as ``cvlp``'s is, gradient-boosted trees have a say too.

    Parameters
    ----------
    extender : regressor or str

    Attributes
    ----------
    classes_ : array
    extender_ : regressor
        Fitted to one column per class.
    held_out_accuracy_ : float or None
        The share of held-out training rows that get their own class. None if there are none.
    tree_share_ : float or None
        The trees' part in the probabilities, from 0 to 1. None if they were not tried: below 50
        rows, or with a splitter as ``cv``, ``learn_metric="none"`` or a distance of your own.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from alpframe import ExtenderClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> model = ExtenderClassifier().fit(X[::2], y[::2])
    >>> model.predict(X[[1, 51]]).tolist()
    [0, 1]
    >>> model.predict_set(X[[1]], coverage=0.9).tolist()
    [[True, False, False]]
    """

    imputer_: SimpleImputer | None
    trees_: dict[str, Any] | None
    conformal_scores_: dict[str, Any] | None

    def __init__(self, *, extender: Any = "cvlp") -> None:
        self.extender = extender

    def check_params(self) -> None:
        """Raise ``ValueError`` for a parameter that cannot work, without needing data."""
        resolve_extender(self.extender)

    def fit(self, X: Table, y: Table, **fit_params: Any) -> Self:
        """Fit to rows and labels. ``fit_params``, such as ``sample_weight``, go to the extender.

        Rows with equal ``groups`` are held out together, whatever the extender, and no row vouches
        for its own copy. A missing value takes its column's median, and a further column says that
        it was missing.
        """
        refuse_anndata(X)
        extender = resolve_extender(self.extender)
        self.__dict__.pop("classes_", None)  # a refit that fails must not leave half a model
        refuse_masked(y=y)
        X, y = validate_data(self, unmasked(X), y, **_FORM)
        check_classification_targets(y)
        classes, codes = np.unique(y, return_inverse=True)
        require_floats(
            5 * len(codes) * len(classes),  # an extender centres, scales, sorts and predicts them
            f"One column for each of {len(classes):,} classes on {len(codes):,} rows",
            "Merge rare classes, or check that the target is not a number or an id.",
        )
        indicators = (codes[:, None] == np.arange(len(classes))).astype(np.float64)
        is_pairwise, self.imputer_ = get_tags(extender).input_tags.pairwise, None
        if _has_gaps(X) and not is_pairwise:
            imputer = SimpleImputer(strategy="median", add_indicator=True, keep_empty_features=True)
            self.imputer_ = imputer.set_output(transform="default").fit(X)
        X = self._filled(X)
        points = Points(
            tidied(X.astype(float, copy=False)), "precomputed" if is_pairwise else "euclidean"
        )
        groups, copies = fit_params.get("groups"), records(points, codes)
        saw_itself = are_copied(copies, len(codes)) & (groups is None)
        if groups is None and getattr(extender, "group_duplicates", False):
            groups, saw_itself[:] = points.distinct.inverse, False
        elif saw_itself.mean() > 0.5:  # too many to do without
            groups = fit_params["groups"] = copies
            saw_itself[:] = False
        labelled = Labelled.of(points, codes, fit_params.get("sample_weight"), groups)
        seed = getattr(extender, "random_state", 0)
        rng = np.random.default_rng(int(seed) if isinstance(seed, Integral) else 0)

        def plan() -> Folds:
            fold_of = labelled.folds(rng)
            needed = [f for f in np.unique(fold_of) if np.sum(fold_of < f) < _CALIBRATION_ROWS]
            tests = fold_of[:, None] == [f for f in needed if np.sum(fold_of != f) > 1]
            return Folds(~tests, tests).placed(labelled.rows, len(codes))

        fitter = Fitter(extender, X, indicators, fit_params)
        held = fitter.hold_out(plan, is_binding=False, is_tolerant=True)
        self.extender_ = fitter.fit() if held.model is None else held.model
        self._calibrate(points.X, held.predictions, labelled, saw_itself, rng)
        self.classes_ = classes
        return self

    def predict_proba(self, X: Table) -> Array:
        """Return one probability per class, in the order of ``classes_``. None is zero."""
        refuse_anndata(X)
        check_is_fitted(self)
        X = self._filled(validate_data(self, unmasked(X), reset=False, **_FORM))
        z = self.extender_.predict(X).reshape(X.shape[0], -1)
        with thread_limit(getattr(self.extender_, "n_jobs", None)):
            of_trees = None if self.trees_ is None else Trees(**self.trees_)(X)
        return Calibration(**self.calibration_)(z, of_trees)

    def predict(self, X: Table) -> Array:
        """Return the most probable class."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def predict_set(self, X: Table, coverage: float = 0.9) -> Array:
        """Return the classes that cannot be excluded: booleans, shaped (rows, ``classes_``).

        The sets hold the true class of at least about ``coverage`` of new rows, and do so within
        each class that has coverage / (1 − coverage) training rows or more. None is empty, so
        they cover more if the accuracy does. Ties are included, so an extender that often gives the
        true class exactly zero has large sets. Models of formats 1 and 2 have none.
        """
        return self.sets_of(self.predict_proba(X), coverage)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(resolve_extender(self.extender)).input_tags
        tags.input_tags.allow_nan = not tags.input_tags.pairwise
        return tags

    def sets_of(self, probabilities: Array, coverage: float) -> Array:
        """Return what :meth:`predict_set` does, for rows whose probabilities are known already."""
        check_number("coverage", coverage, above=0, below=1)
        if self.conformal_scores_ is None:
            raise CoverageError(
                "This model was stored without the held-out errors that sets of classes need. "
                "Fit it again."
            )
        return ConformalScores(**self.conformal_scores_).sets(probabilities, coverage)

    def _filled(self, X: Matrix) -> Matrix:
        if self.imputer_ is not None:
            filled = self.imputer_.transform(X)
            return filled.tocsr() if sparse.issparse(filled) else filled
        if _has_gaps(X):
            raise ValueError(
                "Input X contains NaN, which only a model fitted to features with gaps can take. "
                "Fill them, for example with alpframe.ExtenderImputer."
            )
        return X

    def _calibrate(
        self,
        X: Matrix,
        held_out: Array,
        labelled: Labelled,
        saw_itself: Array,
        rng: np.random.Generator,
    ) -> None:
        is_tested = np.isfinite(held_out[labelled.rows]).all(axis=1) & labelled.can_be_held_out()
        places = np.flatnonzero(is_tested)[sample_rows(is_tested.sum(), _CALIBRATION_ROWS)]
        if not len(places):
            warnings.warn(
                "No row could be held out, so the probabilities are not calibrated and every set "
                "holds all classes. Give each class several rows, in several groups.",
                stacklevel=3,
            )
        tested, log_prior = labelled.take(places), labelled.log_prior()
        z, trees, of_trees = held_out[tested.rows], None, None
        if _takes_trees(self.extender_) and len(places) >= _FEWEST_TREE_ROWS:
            grown_on = np.union1d(places, sample_rows(len(labelled.rows), _MOST_TREE_ROWS))
            if boosted := boost(X, labelled.take(grown_on), rng):
                trees, of_trees = boosted[0], boosted[1][np.searchsorted(grown_on, places)]
        calibration = Calibration.fit(z, of_trees, tested, log_prior)
        self.tree_share_ = None if of_trees is None else calibration.tree_share(z, of_trees)
        if not self.tree_share_:
            trees, of_trees = None, None
            calibration = calibration._replace(coefficients=calibration.coefficients[:3])
        self.trees_ = None if trees is None else trees._asdict()
        self.calibration_ = calibration._asdict()

        is_fair = ~saw_itself[tested.rows]
        probabilities, tested = calibration(z, of_trees)[is_fair], tested.take(is_fair)
        scores = ConformalScores.of(probabilities, tested, labelled)
        self.conformal_scores_ = scores._asdict()
        is_right = probabilities.argmax(axis=1) == tested.codes
        self.held_out_accuracy_ = (
            float(np.average(is_right, weights=tested.weights)) if is_fair.any() else None
        )
        if len(places) and scores.keeps_untested(_USUAL_COVERAGE):
            warnings.warn(
                f"{scores.untested_share:.0%} of the rows cannot be held out, as their class has "
                "no other row or group. Every set keeps such classes, and the held-out accuracy "
                "holds only for the others. Merge or drop them.",
                stacklevel=3,
            )


def _has_gaps(X: Matrix) -> bool:
    return bool(np.isnan(X.data if sparse.issparse(X) else X).any())


def _takes_trees(extender: Any) -> bool:
    """Trees join on request, unless the user fixed what makes rows alike, or how to fold them."""
    return (
        getattr(extender, "class_trees", False)
        and getattr(extender, "learn_metric", None) != "none"
        and metric_of(extender) == "euclidean"
        and isinstance(getattr(extender, "cv", None), Integral | None)
    )
