"""The keys that belong to no group."""

from dataclasses import dataclass
from typing import Any, Literal

from alpframe.tracking import Store


@dataclass(frozen=True)
class General:
    """The top-level keys.

    Parameters
    ----------
    wrap
        Put the target's extender inside this wrapper, or inside a list of them, innermost first.
    seed
        Seeds simulated data, the split and every estimator.
    n_jobs
        Threads for each job; by default all cores, or a worker's share of them.
    exact_loocv
        Add the exact leave-one-out curve to a pyramid's run, in time O(levels · rows³).
    model
        For ``task=predict``: a model file, a run's folder, or an MLflow run's id.
    resume
        In a sweep, skip the jobs that have finished before.
    scores
        Further scores to log as ``test_<name>``: one name, or a list.
    figure_format
        "pdf" or "svg" writes every figure in that format too.
    """

    wrap: str | list[Any] | None = None
    seed: int = 0
    n_jobs: int | None = None
    exact_loocv: bool = False
    model: str | None = None
    resume: bool = False
    scores: str | list[str] | None = None
    figure_format: Literal["png", "pdf", "svg"] = "png"

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**32:
            raise ValueError(f"seed must be from 0 to {2**32 - 1}, not {self.seed}.")
        if self.n_jobs == 0:
            raise ValueError("n_jobs must be a number of threads, or null for all cores, not 0.")

    @property
    def score_names(self) -> list[str]:
        """The further scores to compute."""
        return [self.scores] if isinstance(self.scores, str) else self.scores or []


@dataclass(frozen=True)
class Tracking:
    """The ``tracking.*`` keys.

    Parameters
    ----------
    enabled
        Whether to log to MLflow.
    uri
        An MLflow address or a ``.db`` file; else ``MLFLOW_TRACKING_URI``, else ``mlflow.db``.
    experiment
        Else ``MLFLOW_EXPERIMENT_NAME``, else "alpframe".
    """

    enabled: bool = True
    uri: str | None = None
    experiment: str | None = None

    def open(self) -> Store | None:
        """Connect to the store, unless tracking is off."""
        return Store.open(self.uri, self.experiment) if self.enabled else None
