"""What a run can do. A task takes a Job and returns a Result; its keywords are ``task.*`` keys."""

from collections.abc import Callable

from alpframe.tasks.checks import check_job
from alpframe.tasks.extending import extend
from alpframe.tasks.fitting import fit
from alpframe.tasks.job import Job
from alpframe.tasks.model import Model
from alpframe.tasks.predicting import predict
from alpframe.tasks.result import Result

TASKS: dict[str, Callable[..., Result]] = {"fit": fit, "extend": extend, "predict": predict}

__all__ = ["TASKS", "Job", "Model", "Result", "check_job"]
