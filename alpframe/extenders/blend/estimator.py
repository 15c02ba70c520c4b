"""The extender that stacks any others."""

from typing import Any, Self

from sklearn.utils import Tags, get_tags

from alpframe.extenders.base import metric_of
from alpframe.extenders.blend.members import FOLDS, enter, named_members
from alpframe.extenders.blend.stack import Stack
from alpframe.extenders.blend.trial import Candidate, Trial
from alpframe.extenders.cross_validated import Given
from alpframe.extenders.nested.problem import Problem, make_problem
from alpframe.geometry.metrics import MetricLike
from alpframe.registry import register
from alpframe.runtime.types import Array


@register("extender", "blend")
class BlendExtender(Stack):
    """Weighted mean of any extenders, with the shares that have the least held-out error.

    A member with ``fit_held_out`` or ``candidates`` costs one fit, and any other one for each fold.

    Parameters
    ----------
    members : list of regressors, names or (name, regressor) pairs
        The parameters of a pair's regressor are ``<name>__<parameter>``.
    cv : int, scikit-learn splitter or (train, test) pairs, optional
        The default is 12 shuffled folds.
    random_state : int, optional
        Seed of the folds.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    shares_ : dict
        By member. They are not negative, and sum to one.
    cv_rmse_ : float, or one per column of a 2-D target
        On rows that neither the members nor the shares have seen.

    Examples
    --------
    >>> from sklearn.datasets import make_regression
    >>> from alpframe import BlendExtender
    >>> model = BlendExtender(members=["nn", "ridge"]).fit(*make_regression(100, 5, random_state=0))
    >>> round(float(model.shares_["ridge"]), 2)
    1.0
    """

    def __init__(
        self,
        *,
        members: Any = ("alp", "ridge", "process"),
        cv: Any = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.members = members
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        if not (members := self._members()):
            raise ValueError("A blend needs members. Name some, as in members=[alp,ridge].")
        of_distances = [name for name, each in members.items() if metric_of(each) == "precomputed"]
        if others := of_distances and [name for name in members if name not in of_distances]:
            raise ValueError(
                f"The blend's member {of_distances[0]} takes distances, and {others[0]} takes "
                "features. Leave one kind out."
            )

    def candidates(self, trial: Trial) -> list[Candidate]:
        before = len(trial.candidates)
        enter(trial, self._members())
        trial.candidates, own = trial.candidates[:before], trial.candidates[before:]
        return own

    def distance_metric(self) -> MetricLike:
        first, *others = [*map(metric_of, self._members().values())] or ["euclidean"]
        return first if all(each == first for each in others) else "euclidean"

    @property
    def counts_weights(self) -> bool:
        """Whether a member reads whole-number weights as repeated rows."""
        return any(getattr(each, "counts_weights", False) for each in self._members().values())

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        params = super().get_params(deep)
        for name, member in self._pairs().items() if deep else ():
            params[name] = member
            params |= {f"{name}__{key}": value for key, value in member.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        self.members = params.pop("members", self.members)
        if new := {name: params.pop(name) for name in self._pairs() if name in params}:
            self.members = [
                (each[0], new.get(each[0], each[1])) if isinstance(each, list | tuple) else each
                for each in self.members
            ]
        for key in list(params):
            name, _, own = key.partition("__")
            if own and name in (pairs := self._pairs()):
                pairs[name].set_params(**{own: params.pop(key)})
        return super().set_params(**params)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse &= all(
            get_tags(m).input_tags.sparse for m in self._members().values()
        )
        return tags

    def _members(self) -> dict[str, Any]:
        return named_members(self.members, "members", n_jobs=self.n_jobs)

    def _pairs(self) -> dict[str, Any]:
        members = self.members if isinstance(self.members, list | tuple) else ()
        pairs = [each for each in members if isinstance(each, list | tuple) and len(each) == 2]
        return {name: member for name, member in pairs if hasattr(member, "get_params")}

    def _problem(self, given: Given, y: Array) -> Problem:
        return make_problem(given, y, self.random_state, most_folds=FOLDS)
