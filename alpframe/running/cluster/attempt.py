"""One attempt at a Slurm job, on its node."""

import signal
import sys
from dataclasses import dataclass
from typing import Any


@dataclass
class Attempt:
    """Calls Hydra's launcher, so that a job that Slurm puts back in the queue finishes only once.

    Slurm preempts and cancels with SIGTERM, which submitit ignores. A job would then finish in the
    half minute before SIGKILL, and run again.
    """

    launcher: Any

    def __call__(self, *args: Any) -> Any:
        from submitit import JobEnvironment

        job = JobEnvironment()
        if job.paths.result_pickle.exists():  # the signal came as the last attempt was done
            sys.exit()
        # submitit's own signal, for the time limit, requeues the job, and so brings a SIGTERM too.
        warning = signal.Signals[f"SIG{job.USR_SIG}"]
        handlers: dict[int, Any] = {signal.SIGTERM: signal.default_int_handler}
        handlers[warning] = signal.getsignal(warning)

        def set_all(handler: Any) -> None:
            for number in handlers:
                signal.signal(number, handler)

        def first_only(number: int, frame: Any) -> None:
            set_all(signal.SIG_IGN)  # the attempt must get to say how it ended
            handlers[number](number, frame)

        set_all(first_only)
        try:
            return self.launcher(*args)
        finally:
            set_all(signal.SIG_IGN)

    def checkpoint(self, *args: Any) -> Any:
        """submitit's hook: a job that ran out of time starts again from the beginning."""
        from submitit.helpers import DelayedSubmission

        return DelayedSubmission(self, *args)
