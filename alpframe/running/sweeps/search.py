"""What a sweep needs when its sweeper optimises, as Optuna's does."""

import logging
import math
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from statistics import fmean, geometric_mean
from typing import Any

from omegaconf import DictConfig, OmegaConf

from alpframe.running.config.quoting import key_of
from alpframe.running.lines import alternatives, parsed
from alpframe.running.sweeps.plan import Plan
from alpframe.tracking import Record
from alpframe.tracking.record import FINISHED

OBJECTIVE = "validation_error"
_PROBLEM = (
    *("data", "data.path", "data.test_path", "data.target"),
    *("data.n_samples", "data.noise", "data.max_rows", "data.test_size"),
    *("data.train_rows", "data.target_noise"),
)
"""Like the seed these are no settings: a search among them would find the easiest problem."""


class Search:
    """Runs each trial on every seed and data set, and makes the sampler repeatable."""

    def __init__(self, config: DictConfig, plan: Plan) -> None:
        sweeper = config.hydra.sweeper
        _check_direction(sweeper.get("direction", "minimize"))
        repeated = [line for line in plan.sweeps if key_of(line) in ("seed", *_PROBLEM)]
        values = [alternatives(line, plan.loader) for line in repeated]
        if [] in values:
            raise ValueError(
                f"{repeated[values.index([])]} is no setting to optimise. List its values, and "
                "every trial runs on each of them."
            )
        self.lines = [line for line in plan.lines if line not in repeated]
        """What the sweeper may choose among."""
        if "GridSampler" in OmegaConf.select(sweeper, "sampler._target_", default=""):
            _check_sortable(self.lines)
        self.repeats = [*product(*values)]
        # A stored study goes on with new trials, where the same seed would draw its first again.
        seed = (config.seed + _stored_trials(sweeper)) % 2**32
        if OmegaConf.select(sweeper, "sampler.seed", default=0) is None:
            sweeper.sampler.seed = seed
        self._random = random.Random(seed)

    @contextmanager
    def sampling(self) -> Iterator[None]:
        """Seed Python's own generator, from which Optuna's grid sampler draws; keep it quiet."""
        theirs, log = random.getstate(), logging.getLogger("optuna.storages")
        level = log.level
        self.reseed()
        log.setLevel(logging.WARNING)
        try:
            yield
        finally:
            random.setstate(theirs)
            log.setLevel(level)

    def reseed(self) -> None:
        """Undo whatever jobs did to that generator."""
        random.seed(self._random.random())

    def objective(self, jobs: Sequence[Record]) -> float:
        """Average a trial's errors over seeds, and then by ratio over data sets."""
        by_problem = defaultdict(list)
        for job in jobs:
            if job.status != FINISHED:
                return math.inf
            if job.objective is None:
                raise ValueError(f"The job {job.name} gives no validation error to optimise.")
            by_problem[tuple(map(job.params.get, _PROBLEM))].append(job.objective)
        means = [fmean(errors) for errors in by_problem.values()]
        if not all(map(math.isfinite, means)):
            return math.inf
        return means[0] if len(means) == 1 else geometric_mean(max(m, 1e-300) for m in means)


def _check_direction(direction: Any) -> None:
    directions = direction if OmegaConf.is_list(direction) else [direction]
    if [getattr(each, "name", each) for each in directions] != ["minimize"]:
        raise ValueError(
            f"A search has one objective, {OBJECTIVE}, and lower is better, for classes too. "
            "Leave hydra.sweeper.direction at minimize."
        )


def _check_sortable(lines: Sequence[str]) -> None:
    for line in lines:
        values = [*sweep.sweep_iterator()] if (sweep := parsed(line)).is_choice_sweep() else []
        numbers = [isinstance(value, int | float) for value in values]
        if len(values) > 1 and (None in values or any(numbers) != all(numbers)):
            raise ValueError(
                f"Optuna's grid sampler cannot mix numbers, words and null, as in {line}. Use "
                "another sampler, or a plain sweep with task.validation_folds=5."
            )


def _stored_trials(sweeper: DictConfig) -> int:
    """Create Optuna's storage if need be, and count the trials that the study has there."""
    storage = sweeper.get("storage")
    if "optuna" not in sweeper._target_ or not isinstance(storage, str) or "redis" in storage[:5]:
        return 0
    from optuna.storages import RDBStorage

    try:
        # Under SQLAlchemy 2, Optuna 2 never commits a new database's version, and then misses it.
        database = RDBStorage(storage, engine_kwargs={"isolation_level": "AUTOCOMMIT"})
    except Exception as error:
        raise ValueError(
            f"Optuna cannot open hydra.sweeper.storage: {str(error).partition(chr(10))[0]} "
            "Give an address such as sqlite:///study.db, in a folder that exists."
        ) from error
    try:
        return database.get_n_trials(database.get_study_id_from_name(sweeper.study_name))
    except KeyError:
        return 0
    finally:
        database.remove_session()
        database.engine.dispose()
