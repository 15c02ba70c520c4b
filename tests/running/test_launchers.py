import os
import subprocess
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
import yaml
from joblib import cpu_count
from omegaconf import OmegaConf

from alpframe.running.launchers import placement
from alpframe.tracking import connection
from tests.cli.support import (
    POOL,
    PUPPETS,
    SMALL,
    artifacts,
    background,
    family,
    fits,
    numbers,
)

pytestmark = pytest.mark.usefixtures("puppet")


def finish(line, **options):
    with background("alpframe", line, stdout=subprocess.PIPE, **options) as process:
        shown = process.communicate()[0]
    return process.returncode, shown


def assert_whole(client, count, experiment="alpframe"):
    parent, children = family(client, experiment)
    assert parent.info.status == "FINISHED"
    assert (len(children), numbers(children)) == (count, list(range(count)))
    assert artifacts(client, parent) >= {"comparison.csv", "comparison.html"}
    assert all(child.data.tags["plugin.extender"].endswith("puppet.py") for child in children)
    assert all("predictions.csv" in artifacts(client, child) for child in children)


@pytest.mark.slow
def test_workers_share_a_new_store_and_the_cores(command):
    assert command(f"{PUPPETS} extender.number=range(12) {POOL}").status == 0
    assert_whole(connection.client(connection.resolve(None)), 12)
    assert {threads for _, _, threads in fits()} == {max(1, cpu_count() // 2)}


@pytest.mark.slow
def test_a_job_that_kills_its_worker_loses_no_other(command, store):
    Path("crash-1").touch()
    outcome = command(f"{PUPPETS} extender.number=0,1 {POOL}")
    children = family(store)[1]
    assert outcome.status == 1
    assert (numbers(children), numbers(children, "FAILED")) == ([0], [1])
    assert "died, perhaps for lack of memory.\n  extender.number=1" in outcome.out


@pytest.mark.slow
def test_ray_reports_to_a_server(server, tmp_path):
    # Without this file Ray asks cloud metadata services where it runs, even with statistics off.
    (tmp_path / "ray_bootstrap_config.yaml").write_text("provider: {type: local}")
    variables = {
        **os.environ,
        "HOME": str(tmp_path),
        "MPLCONFIGDIR": matplotlib.get_cachedir(),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on any system: stay on 127.0.0.1
        "RAY_USAGE_STATS_ENABLED": "0",
    }
    init = "hydra.launcher.ray.init"
    status, _ = finish(
        f"{PUPPETS} extender.number=0,1,2 tracking.uri={server} tracking.experiment=ray "
        f"launcher=ray {init}.address=local {init}.object_store_memory=80000000 "
        f"+{init}.num_cpus=1 +{init}.num_gpus=0 +{init}.resources={{TPU:0}}",
        env=variables,
    )
    assert status == 0
    assert_whole(connection.client(server), 3, "ray")
    assert {threads for _, _, threads in fits()} == {1}


@pytest.mark.slow
def test_slurm_with_sqlite_is_warned_of(command, store, monkeypatch):
    monkeypatch.setenv("PATH", "")  # whatever this machine has, submit nothing
    outcome = command(f"-m {SMALL} launcher=slurm")
    assert outcome.status == 1
    assert "Warning: Jobs on other machines cannot safely share a SQLite store" in outcome.err
    assert family(store)[0].info.status == "FAILED"


@pytest.mark.parametrize(
    ("launcher", "threads"),
    [
        ({"_target_": "JoblibLauncher", "n_jobs": -1}, 1),
        ({"_target_": "JoblibLauncher", "n_jobs": 1}, cpu_count()),
        ({"_target_": "SlurmLauncher", "cpus_per_task": 4}, 4),
        ({"_target_": "RayLauncher", "ray": {"remote": {"num_cpus": 3}}}, 3),
    ],
)
def test_a_job_gets_the_cores_reserved_for_it(launcher, threads):
    assert placement(OmegaConf.create(launcher), n_jobs=1000).threads == threads


@pytest.mark.slow
def test_optuna_minimises_the_validation_error_and_resumes(command, store):
    line = f"-m {SMALL} hydra/sweeper=optuna hydra.sweeper.n_trials=4 'extender.mu=interval(1.3,4)'"
    outcome = command(line)
    children = family(store)[1]
    best = min(children, key=lambda run: run.data.metrics["validation_error"])
    found = yaml.safe_load((outcome.folder / "optimization_results.yaml").read_text())
    assert (outcome.status, len(children)) == (0, 4)
    assert found["best_params"] == {"extender.mu": float(best.data.params["extender.mu"])}
    assert (
        found["best_value"]
        == best.data.metrics["validation_error"]
        != best.data.metrics["test_rmse"]
    )
    assert f"with {best.info.run_name.split()[0]}\n" in outcome.out
    assert command(f"{line} resume=true").out.count("reused") == 4


@pytest.mark.slow
def test_a_failed_trial_does_not_end_a_search(command):
    Path("fail-1").touch()
    outcome = command(
        f"{PUPPETS} tracking.enabled=false hydra/sweeper=optuna hydra/sweeper/sampler=grid "
        "hydra.sweeper.n_jobs=1 extender.number=0,1,2"
    )
    statuses = pd.read_csv(outcome.folder / "comparison.csv").status
    assert (outcome.status, sorted(statuses)) == (1, ["FAILED", "FINISHED", "FINISHED"])
