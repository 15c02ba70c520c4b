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
from alpframe.running.config.settings import Settings
from alpframe.running.lines import alternatives, parsed
from alpframe.running.sweeps.plan import Plan
from alpframe.running.sweeps.trial_storage import stored_trials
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
    """Runs each trial on every seed and data set, and makes the sampler repeatable.

    The sampler follows the first seed. A trial that fails has an infinite error, and the search
    goes on: only the first trials can be checked before it starts.
    """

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
        self._repeated = [
            key_of(line) for line, each in zip(repeated, values, strict=True) if each[1:]
        ]
        self._ranges = [*filter(_includes_its_stop, self.lines)] * ("optuna" in sweeper._target_)
        # A stored study goes on with new trials, where the same seed would draw its first again.
        n_stored = stored_trials(sweeper, OmegaConf.select(config, "tracking.uri"))
        seed = (config.seed + n_stored) % 2**32
        if OmegaConf.select(sweeper, "sampler.seed", default=0) is None:
            sweeper.sampler.seed = seed
        self._random = random.Random(seed)

    def caveats(self, jobs: Sequence[Settings]) -> list[str]:
        """Word what a user would not expect of this search."""
        lines = [
            f"{line} includes its stop under Optuna, unlike in a plain sweep."
            for line in self._ranges
        ]
        if mixing := [key for key in self._repeated if any(_resplits(key, job) for job in jobs)]:
            lines.append(
                f"With several values of {' and '.join(mixing)}, one job's test rows can be "
                "another's training rows, and so have a part in the choice: the best trial's test "
                "scores may be optimistic. tune.* chooses on each job's own training rows."
            )
        return lines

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


def _includes_its_stop(line: str) -> bool:
    if not (override := parsed(line)).is_range_sweep():
        return False
    sweep: Any = override.value()
    steps = (sweep.stop - sweep.start) / sweep.step
    return math.isclose(steps, round(steps))


def _resplits(key: str, job: Settings) -> bool:
    """Tell whether the values of a key may divide the same rows in different ways."""
    data = job.values["data"]
    if key != "seed":
        return key in ("data.max_rows", "data.test_size", "data.target", "data.n_samples")
    is_drawn_anew = bool(job.parts["data"].filled)
    is_fixed = data["split"] == "chronological" or (
        data["split"] == "auto" and data.get("test_path")
    )
    return not (is_drawn_anew or is_fixed)
