"""Submit a sweep's jobs as Hydra's submitit launchers do, but take their results one by one.

Hydra's own ``launch`` makes a single array, says nothing, and gives up at the first job that dies.
"""

import math
import os
import stat
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.singleton import Singleton
from omegaconf import DictConfig

from alpframe.running import hydra_private
from alpframe.running.cluster import slurm, waiting
from alpframe.running.cluster.attempt import Attempt
from alpframe.running.cluster.waiting import Submitted
from alpframe.tracking.record import FAILED, KILLED

_LOCAL_SIGNAL_SECONDS = 30
_REMEDIES = {
    "OUT_OF_MEMORY": " Raise hydra.launcher.mem_gb.",
    "TIMEOUT": " Raise hydra.launcher.timeout_min.",
}


class Death(NamedTuple):
    """The end of a job that returned nothing."""

    status: str
    error: str


def check_time_limit(launcher: DictConfig) -> None:
    """Refuse a limit under which submitit would stop every job as it starts."""
    seconds = launcher.get("signal_delay_s", _LOCAL_SIGNAL_SECONDS)
    is_unlimited = launcher.timeout_min == 0 and "signal_delay_s" in launcher  # to Slurm
    if launcher.timeout_min * 60 <= seconds and not is_unlimited:
        other = ", or lower hydra.launcher.signal_delay_s" * ("signal_delay_s" in launcher)
        raise ValueError(
            f"hydra.launcher.timeout_min={launcher.timeout_min} leaves a job no time: submitit "
            f"stops it {seconds} s before the limit. Give at least {seconds // 60 + 2}{other}."
        )


@dataclass
class Submission:
    """The jobs that one sweep hands to one of Hydra's submitit launchers."""

    launcher: Any
    list_file: Path
    tell: Callable[[str], None]
    has_password: bool

    def __post_init__(self) -> None:
        self.on_slurm = type(self.launcher).__name__ == "SlurmLauncher"
        self.unfinished: dict[Submitted, tuple[int, Any]] = {}
        """With their numbers in the sweep, and submitit's handles."""

    def run(
        self, jobs: Mapping[int, Sequence[str]], keys: Mapping[int, str]
    ) -> Iterator[tuple[int, Any]]:
        """Yield each job's number as it ends, with what it returned or raised, or its `Death`."""
        numbers = [*jobs]
        size = slurm.largest_array() if self.on_slurm else len(numbers)
        executor, logs = self._executor(math.ceil(len(numbers) / size))
        for start in range(0, len(numbers), size):
            batch = numbers[start : start + size]
            handles = self._submit(executor, {number: jobs[number] for number in batch})
            for number, handle in zip(batch, handles, strict=True):
                process = "" if self.on_slurm else waiting.process_stamp(int(handle.job_id)) or "-"
                result = str(handle.paths.result_pickle)
                job = Submitted(handle.job_id, str(logs), result, keys[number], process)
                self.unfinished[job] = number, handle
            waiting.write_list(self.list_file, self.unfinished)
            if self.on_slurm:
                name = handles[0].job_id.partition("_")[0]
                what = f"{len(batch)} jobs as Slurm array" if batch[1:] else "Slurm job"
                self.tell(f"Submitted {what} {name}. Logs: {logs}")
        tell = self.tell if self.on_slurm else lambda line: None
        for job, state in waiting.as_ended([*self.unfinished], tell):
            number, handle = self.unfinished.pop(job)
            yield number, self._outcome(handle, state)
        self.list_file.unlink(missing_ok=True)

    def alive(self) -> dict[int, Submitted]:
        """Return the jobs that would outlive the command, by number."""
        return {self.unfinished[job][0]: job for job in waiting.alive(self.unfinished)}

    def _executor(self, n_arrays: int) -> tuple[Any, Path]:
        import submitit
        from hydra_plugins.hydra_submitit_launcher.config import BaseQueueConf
        from submitit.core.utils import JobPaths

        cluster, common = "slurm" if self.on_slurm else "local", fields(BaseQueueConf)
        keys = {
            key if key in [field.name for field in common] else f"{cluster}_{key}": value
            for key, value in self.launcher.params.items()
        }
        folder = keys.pop("submitit_folder")
        logs = JobPaths.get_first_id_independent_folder(folder)
        self._make_private(logs)
        early = {key: keys.pop(key) for key in ["slurm_max_num_timeout"] if key in keys}
        try:
            executor = submitit.AutoExecutor(folder, cluster, **early)
        except RuntimeError as error:
            raise OSError(f"{error} launcher=joblib runs jobs on this machine.") from error
        if self.on_slurm:  # Slurm counts for each array by itself
            keys["slurm_array_parallelism"] = max(1, keys["slurm_array_parallelism"] // n_arrays)
        executor.update_parameters(**keys)
        return executor, logs

    def _make_private(self, logs: Path) -> None:
        """submitit's pickles hold the store's address and the environment's variables."""
        sweep, folder = self.launcher.config.hydra.sweep, self.list_file.parent
        if "mode" in sweep:
            folder.chmod(int(str(sweep.mode), 8))
        if not logs.exists() or logs.parent == folder:
            logs.mkdir(parents=True, exist_ok=True)
            logs.chmod(stat.S_IRWXU)
        elif self.has_password and logs.stat().st_mode & (stat.S_IXGRP | stat.S_IXOTH):
            raise ValueError(
                f"Others can read {logs}, where submitit would write the store's password. Run "
                "chmod 700 on it, or give a new folder as hydra.launcher.submitit_folder."
            )

    def _submit(self, executor: Any, jobs: Mapping[int, Sequence[str]]) -> list[Any]:
        from submitit.core.utils import FailedJobError

        state = Singleton.get_state()
        calls = [([*x], "hydra.sweep.dir", n, f"job_id_for_{n}", state) for n, x in jobs.items()]
        function = Attempt(self.launcher) if self.on_slurm else self.launcher
        try:
            with _hidden(slurm.inherited_variables() if self.on_slurm else []):
                return executor.map_array(function, *zip(*calls, strict=True))
        except FailedJobError as error:
            raise OSError(
                f"Slurm refused the jobs: {str(error).strip().rstrip('.')}. Check partition, "
                "account, cpus_per_task, mem_gb and timeout_min under hydra.launcher."
            ) from error

    def _outcome(self, handle: Any, state: str) -> Any:
        from submitit.core.utils import FailedJobError

        log = f"Its log is in {handle.paths.folder}."
        if not state:
            try:
                return hydra_private.outcome_of(handle.results()[0])
            except FailedJobError as error:  # its text is a traceback between two rules
                cause = str(error).rpartition("\n------")[0].strip().rpartition("\n")[2]
                return Death(FAILED, f"{cause.rstrip('.')}. {log}")
        if not self.on_slurm:
            return Death(FAILED, f"The job's process died. {log}")
        if state in ("CANCELLED", waiting.GONE):
            return Death(KILLED, "The job was cancelled, or left Slurm's queue without a result.")
        status = KILLED if state == "PREEMPTED" else FAILED
        return Death(status, f"Slurm ended the job as {state}.{_REMEDIES.get(state, '')} {log}")


@contextmanager
def _hidden(variables: list[str]) -> Iterator[None]:
    values = {name: os.environ.pop(name) for name in variables}
    try:
        yield
    finally:
        os.environ.update(values)
