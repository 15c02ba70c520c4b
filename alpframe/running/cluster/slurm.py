"""Ask Slurm what submitit does not tell.

submitit learns of a job's end only from ``sacct``, which needs accounting, and never learns why
a job waits. ``squeue`` knows both.
"""

import os
import re
import subprocess
from typing import NamedTuple

_DEFAULT_ARRAY_SIZE = 1001
_PATIENCE_SECONDS = 120
_OF_A_JOB = ("SLURM_", "SLURMD_", "SRUN_")
_OF_THE_CLUSTER = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT")


class Entry(NamedTuple):
    """A job in the queue, where it stays for some minutes after its end."""

    state: str
    reason: str = ""
    script: str = ""


def queue() -> dict[str, Entry]:
    """Return the user's jobs by id, or raise OSError if Slurm does not answer."""
    every_job = ("--all", "--array", "--states=all", f"--user={os.getuid()}")
    lines = _ask("squeue", *every_job, "--noheader", "--format=%i|%T|%r|%o").splitlines()
    rows = (line.split("|", 3) for line in lines)
    return {job_id: Entry(*fields) for job_id, *fields in rows if fields}


def largest_array() -> int:
    """Return how many jobs one array may hold."""
    try:
        config = _ask("scontrol", "show", "config")
    except OSError:  # sbatch will say what is wrong
        return _DEFAULT_ARRAY_SIZE
    limits = re.findall(r"(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", config)
    return max(1, min(map(int, limits), default=_DEFAULT_ARRAY_SIZE))


def inherited_variables() -> list[str]:
    """Return the variables that describe the Slurm job in which this process runs, if any.

    ``sbatch`` would pass them on, and ``srun`` take them for the new job's, or refuse them.
    """
    if "SLURM_JOB_ID" not in os.environ:
        return []
    return [x for x in os.environ if x.startswith(_OF_A_JOB) and x not in _OF_THE_CLUSTER]


def _ask(*words: str) -> str:
    unfiltered = {name: x for name, x in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(
            words, capture_output=True, env=unfiltered, timeout=_PATIENCE_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        raise OSError(f"{words[0]} does not answer") from None
    if answer.returncode:
        raise OSError(" ".join(os.fsdecode(answer.stderr).split()))
    return os.fsdecode(answer.stdout)
