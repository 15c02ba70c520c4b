"""What a run can do. A task takes a Job and returns a Result; its keywords are ``task.*`` keys."""

from collections.abc import Callable

from alpframe.tasks import embed, extend, fit, impute, predict
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.model import Model
from alpframe.tasks.base.result import Result
from alpframe.tasks.steps.checks import check_job

TASKS: dict[str, Callable[..., Result]] = {
    "fit": fit.fit,
    "extend": extend.extend,
    "embed": embed.embed,
    "impute": impute.impute,
    "predict": predict.predict,
}

__all__ = ["TASKS", "Job", "Model", "Result", "check_job"]
