"""What happens to sweeps on a cluster. This one has two CPUs, and arrays of three jobs."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import alpframe
from alpframe.tracking import connection
from tests.cli.support import (
    PUPPETS,
    Relay,
    family,
    fits,
    numbers,
    readable_by_others,
    wait_until,
    watched,
)

pytestmark = [
    pytest.mark.usefixtures("puppet"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning"),  # as outside pytest
]
SLURM = "launcher=slurm hydra.launcher.cpus_per_task=1"


@pytest.fixture
def lab(server, request, monkeypatch):
    """Track in an experiment of the test's own; return a function that reads its sweep."""
    monkeypatch.setenv("MLFLOW_TRACKING_URI", server)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", request.node.name)
    return lambda: family(connection.client(server), request.node.name)


def slurm(line):
    return subprocess.check_output(line.split(), text=True).strip()


def queue():
    """Return the state of each living job, by id."""
    return dict(line.split("|") for line in slurm("squeue -h -r -o %i|%T").splitlines())


def arrays(shown):
    return re.findall(r"Slurm (?:array|job) (\d+)\.", shown)


def hold(*puppets):
    for number in puppets:
        Path(f"wait-{number}").touch()


def release(*puppets):
    for number in puppets:
        Path(f"wait-{number}").unlink()


def compared(folder="out"):
    return list(pd.read_csv(f"{folder}/comparison.csv").sort_values("method").status)


def test_more_jobs_than_an_array_holds_and_a_resume_that_submits_only_the_rest(command, lab):
    line = f"{PUPPETS} {SLURM} extender.number=range(4) hydra.sweep.dir=out"
    Path("fail-1").touch()
    first = command(line)
    assert (first.status, len(arrays(first.out))) == (1, 2)
    assert f"Logs: {Path('out/.submitit').absolute()}" in first.out
    assert re.search(r"\d pending, [12] running, \d done", first.out)

    refused = command(f"{line} resume=true hydra.launcher.partition=none")
    assert "Slurm refused the jobs" in refused.err
    assert compared().count("FINISHED") == 3

    Path("fail-1").unlink()
    second = command(f"{line} resume=true")
    assert (second.status, second.out.count("reused"), len(arrays(second.out))) == (0, 3, 1)
    assert sorted(number for number, _, _ in fits()) == [0, 1, 1, 2, 3]
    assert json.loads(Path("out/1/run.json").read_text())["name"] == "extender.number=1"
    assert not arrays(command(f"{line} resume=true").out)
    assert (compared(), numbers(lab()[1])) == (["FINISHED"] * 4, [0, 1, 2, 3])


@pytest.mark.parametrize("event", ["preemption", "time limit", "requeue"])
def test_a_job_that_is_put_back_in_the_queue_is_waited_for(lab, event):
    # submitit takes any signal to a job of at most ten minutes for its time limit.
    keys = {"timeout_min": 10, "signal_delay_s": 400, "max_num_timeout": 1}
    limit = " ".join(
        f"hydra.launcher.{key}={x}" for key, x in keys.items() if event == "time limit"
    )
    hold(0)
    with watched(f"{PUPPETS} {SLURM} {limit} hydra.sweep.dir=out") as sweep:
        wait_until(fits, sweep)
        (job,) = queue()
        provoke = {
            "preemption": f"scancel --signal=USR2 {job}",
            "time limit": f"scontrol update jobid={job} TimeLimit=6",
            "requeue": f"scontrol requeue {job}",
        }
        slurm(provoke[event])
        wait_until(lambda: queue().get(job) == "PENDING", sweep)
        release(0)
        time.sleep(3)  # a node refuses a job that starts in the second in which it last ended there
        slurm(f"scontrol update jobid={job} TimeLimit=10 StartTime=now")
        assert sweep.wait() == 0, sweep.shown()
    parent, children = lab()
    assert (parent.info.status, compared()) == ("FINISHED", ["FINISHED"])
    assert (numbers(children), numbers(children, "KILLED")) == ([0], [0])
    assert [path.name for path in Path("out/0").iterdir() if path.is_dir()] == [".hydra"]


def start_again(job, sweep=None):
    wait_until(lambda: queue() == {job: "PENDING"}, sweep)
    time.sleep(3)  # a node refuses a job that starts in the second in which it last ended there
    slurm(f"scontrol update jobid={job} StartTime=now")


def test_a_job_that_a_more_urgent_one_preempts_finishes_once(lab):
    hold(0)
    with watched(f"{PUPPETS} {SLURM} hydra.sweep.dir=out") as sweep:
        wait_until(fits, sweep)
        (job,) = queue()
        slurm("sbatch --partition=urgent --cpus-per-task=2 --output=/dev/null --wrap=true")
        wait_until(lambda: queue().get(job) != "RUNNING", sweep)
        time.sleep(2)  # for the signal to arrive
        release(0)  # in good time to finish before SIGKILL
        start_again(job, sweep)
        assert sweep.wait() == 0, sweep.shown()
    wait_until(lambda: not queue())
    children = lab()[1]
    assert (numbers(children), numbers(children, "KILLED"), compared()) == ([0], [0], ["FINISHED"])


def test_a_job_that_is_requeued_when_it_is_done_does_not_run_again(command, lab):
    (job,) = arrays(command(f"{PUPPETS} {SLURM}").out)
    wait_until(lambda: not queue())
    slurm(f"scontrol requeue {job}")
    start_again(job)
    wait_until(lambda: not queue())
    assert (len(fits()), len(lab()[1])) == (1, 1)


@pytest.mark.parametrize(
    ("flags", "puppets"), [("--mem-per-cpu=500", "0,1"), ("--array=2 --ntasks=1 --mem=900", "0")]
)
def test_a_sweep_may_start_inside_a_slurm_job(lab, flags, puppets):
    line = f"{sys.executable} -m alpframe {PUPPETS} {SLURM} extender.number={puppets}"
    subprocess.run(["sbatch", *flags.split(), "--output=log", f"--wrap={line}"], check=True)
    wait_until(lambda: not queue())
    parent, children = lab()
    assert parent.info.status == "FINISHED", Path("log").read_text()
    assert numbers(children) == [int(number) for number in puppets.split(",")]


def test_a_job_at_its_time_limit_names_the_key(lab):
    hold(0)
    with watched(f"{PUPPETS} {SLURM} hydra.launcher.timeout_min=10") as sweep:
        wait_until(fits, sweep)
        slurm(f"scancel --signal=USR2 {next(iter(queue()))}")
        assert sweep.wait() == 1
    assert (
        "Failed: The job reached its time limit. Raise hydra.launcher.timeout_min" in sweep.shown()
    )


def test_a_cancelled_job_is_marked_and_the_others_are_waited_for(lab):
    hold(0, 1)
    with watched(f"{PUPPETS} {SLURM} extender.number=range(4) hydra.sweep.dir=out") as sweep:
        wait_until(lambda: len(fits()) == 2, sweep)
        array, single = arrays(sweep.shown())
        wait_until(lambda: "Slurm's reason" in sweep.shown(), sweep)
        slurm(f"scancel {array}_0 {single}")  # one runs, the other waits
        wait_until(lambda: sweep.shown().count("killed ") == 2, sweep)
        release(1)
        assert sweep.wait() == 1
    children = lab()[1]
    assert (numbers(children), numbers(children, "KILLED")) == ([1, 2], [0])
    assert sorted(compared()) == ["FINISHED", "FINISHED", "KILLED", "KILLED"]
    assert "Killed: The job was cancelled" in sweep.shown()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP, signal.SIGKILL], ids=str)
def test_a_resume_waits_for_the_jobs_that_outlived_their_command(lab, number):
    line = f"{PUPPETS} {SLURM} extender.number=0,1,2"
    hold(0, 1)
    with watched(f"{line} hydra.sweep.dir=first") as first:
        wait_until(lambda: len(fits()) == 2, first)
        os.killpg(first.pid, number)
        first.wait()
    advice = f"3 jobs are still running or queued. To cancel: scancel {arrays(first.shown())[0]}"
    assert advice in first.shown() or number == signal.SIGKILL
    with watched(f"{line} hydra.sweep.dir=out resume=true") as second:
        wait_until(lambda: advice in second.shown(), second)
        assert numbers(lab()[1], "RUNNING") == [0, 1]
        release(0, 1)
        assert (second.wait(), arrays(second.shown())) == (0, [])
    assert (len(fits()), numbers(lab()[1]), compared()) == (3, [0, 1, 2], ["FINISHED"] * 3)


def test_jobs_that_found_the_server_down_are_logged_at_the_end(lab, server):
    hold(0, 1)
    with (
        Relay(server) as relay,
        watched(f"{PUPPETS} {SLURM} extender.number=0,1,2 tracking.uri={relay.address}") as sweep,
    ):
        wait_until(lambda: len(fits()) == 2, sweep)
        relay.is_up = False
        release(0)
        wait_until(lambda: sweep.shown().count("finished ") == 2, sweep)
        relay.is_up = True
        release(1)
        assert sweep.wait() == 0, sweep.shown()
    parent, children = lab()
    assert (parent.info.status, len(children), numbers(children)) == ("FINISHED", 3, [0, 1, 2])
    assert all("test_rmse" in child.data.metrics for child in children)


def test_a_wait_without_end_is_explained():
    with watched(f"{PUPPETS} launcher=slurm tracking.enabled=false") as sweep:
        wait_until(lambda: "1 pending, 0 running, 0 done. Slurm's reason" in sweep.shown(), sweep)
    assert re.search("PartitionConfig: .* hydra.launcher.cpus_per_task", sweep.shown())


def test_a_limit_of_two_minutes_is_refused(command):
    outcome = command(f"{PUPPETS} {SLURM} hydra.launcher.timeout_min=2")
    assert "Error: hydra.launcher.timeout_min=2 leaves a job no time" in outcome.err
    assert (outcome.status, queue()) == (1, {})


def test_jobs_log_to_postgresql_and_show_its_password_to_nobody(command, database):
    outcome = command(f"{PUPPETS} {SLURM} extender.number=0,1 tracking.uri={database}")
    assert (outcome.status, outcome.err) == (0, "")
    assert numbers(family(connection.client(connection.resolve(database)))[1]) == [0, 1]
    assert not re.search(rb"up(@|%40)2024", outcome.out.encode() + readable_by_others())


def test_a_wrong_password_fails_at_the_first_try(command, database):
    log = Path(os.environ["CLUSTER_DIR"], "postgres/log")
    before = log.read_text().count("FATAL:  password authentication failed")
    outcome = command(f"tracking.uri={database.replace('made', 'mis/spelt')}")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "password authentication failed" in outcome.err
    assert "spelt" not in outcome.err
    assert log.read_text().count("FATAL:  password authentication failed") == before + 1


def test_a_read_only_home_gets_a_note(command, monkeypatch):
    Path("home").mkdir()
    folders = [Path("home").absolute(), Path(alpframe.__file__).parent]
    monkeypatch.setenv("HOME", str(folders[0]))
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    try:
        for folder in folders:  # in the cluster's own mount namespace
            subprocess.run(["mount", "--bind", "--read-only", folder, folder], check=True)
        outcome = command(f"-m {SLURM} kernel=knn task.figures=false tracking.enabled=false")
    finally:
        subprocess.run(["umount", "--lazy", *folders], check=False)
    assert (outcome.status, outcome.out.count("Set NUMBA_CACHE_DIR")) == (0, 1)


def test_frames_reach_the_nodes():
    frame = pd.DataFrame({"x": range(40), "y": range(40)})
    words = f"{SLURM} extender=nn data.target=y task.figures=false tracking.enabled=false".split()
    runs = alpframe.sweep(*words, data={"once": frame, "twice": 2 * frame}).runs
    errors = runs.set_index("data_set").test_rmse
    assert errors["twice"] == pytest.approx(2 * errors["once"])
