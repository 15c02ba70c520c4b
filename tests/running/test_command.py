"""What a run says of where it came from."""

import json
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import alpframe
from alpframe.running.command import of_job
from tests.cli.support import QUICK, QUIET, family
from tests.running.config.test_implied import settings

FILE = "my data/b, é & $5!.csv"
AWKWARD = (
    *(f"data.path={FILE}", "data.target='price, in $'", "task.figures=false"),
    r"""data.features=['u v',"it's, 1",'null']""",
)
PLUGIN = """
import alpframe, pandas, yaml
from sklearn.linear_model import Ridge
PASSWORD = "sesame"
SOURCE = "postgresql://me:sesame@127.0.0.1/db"

@alpframe.register("extender", "mine")
class Mine(Ridge):
    def __init__(self, api_key: str | None = None):
        super().__init__()
        self.api_key = api_key
"""


@pytest.fixture
def repeated(command, monkeypatch):
    """Write the table, and return what has a shell read a command and runs it elsewhere."""
    Path(FILE).parent.mkdir()
    rows = np.random.default_rng(0).normal(size=(50, 5))
    table = pd.DataFrame(rows, columns=["u v", "it's, 1", "null", "unused", "price, in $"])
    table.to_csv(FILE, index=False)

    def repeat(line):
        Path("elsewhere").mkdir(exist_ok=True)
        with monkeypatch.context() as patch:
            patch.chdir("elsewhere")
            script = f'alpframe() {{ printf "%s\\0" "$@"; }}; {line}'
            words = subprocess.check_output(["sh", "-c", script], text=True).split("\0")[:-1]
            outcome = command(shlex.join([*words, "tracking.enabled=false"]))
            assert outcome.status == 0, outcome.err
            return scores(json.loads((outcome.folder / "metrics.json").read_text()))

    return repeat


def scores(metrics):
    return {key: value for key, value in metrics.items() if not key.endswith("_seconds")}


@pytest.mark.parametrize(
    "words",
    [
        "extender=lp +k=3 extender.mu=${k} seed=4",
        "extender=nn tune.extender.n_neighbors=[2,9] tune.extender.metric=[manhattan,cosine]",
    ],
)
def test_the_command_gives_the_same_metrics_in_a_new_folder(repeated, words):
    run = alpframe.run(*AWKWARD, *words.split(), "tracking.enabled=false")
    assert repeated(run.command) == scores(run.metrics)


@pytest.mark.slow
def test_so_does_that_of_a_sweeps_child_whose_name_has_the_other_keys_too(repeated, store):
    Path("mine/extender").mkdir(parents=True)
    Path("mine/extender/fine.yaml").write_text("defaults: [alp]\nmu: 1.4\n")
    alpframe.sweep("--config-dir=mine", *AWKWARD, "extender=fine,nn", "seed=3")
    parent, (child, _) = family(store)
    again = repeated(child.data.tags["command"])
    assert again == {key: child.data.metrics[key] for key in again}
    assert child.info.run_name.startswith("extender=fine data.path=")
    assert child.info.run_name.endswith(" seed=3")
    assert list(alpframe.load_study().runs.name) == ["extender=fine", "extender=nn"]
    typed = shlex.split(parent.data.tags["command"])
    assert typed[:7] == [
        "cd",
        f"{Path.cwd()}",
        "&&",
        "alpframe",
        "-m",
        "--config-dir",
        f"{Path.cwd()}/mine",
    ]
    assert typed[-2:] == ["extender=fine,nn", "seed=3"]


@pytest.mark.parametrize(
    "line",
    [
        "",
        "task=embed",
        "task=embed extender=nn",
        "task=embed embedder.sigma=median embedder.delta=0.1",
        "task=embed extender.n_neighbors=3 embedder.extender=lp embedder.extender.mu=3",
        "task=extend data=swiss_roll embedder=sc embedder.extender.mu=3 scores=[mae,r2]",
    ],
)
def test_the_command_has_what_the_defaults_do_not_imply(line):
    first = settings(line)
    words = shlex.split(of_job(first))[1:]
    assert settings(" ".join(words)).describe() == first.describe()
    assert len(words) <= len(line.split()) + 2


def test_it_says_what_it_cannot_repeat():
    alpframe.register("extender", "here")(Ridge)
    run = alpframe.run("extender=here", *QUIET, data=(np.eye(20), np.arange(20.0)))
    comment = run.command.partition("  # ")[2]
    assert "the data were in memory" in comment
    assert "the extender here was defined in Python" in comment


def test_a_plugin_files_source_is_kept_without_its_passwords(monkeypatch):
    Path("mine.py").write_text(PLUGIN)
    monkeypatch.setenv("ALPFRAME_PLUGINS", "mine.py")
    run = alpframe.run("extender=mine", "extender.api_key=sesame", *QUICK)
    assert run.command.startswith(f"ALPFRAME_PLUGINS={Path.cwd()}/mine.py alpframe ")
    assert "sesame" not in run.command
    assert (run.folder / "mine.py.txt").read_text() == PLUGIN.replace("sesame", "***")
    versions = dict(map(str.split, (run.folder / "versions.txt").read_text().splitlines()))
    assert (versions["numpy"], "yaml" in versions) == (np.__version__, True)


def test_the_working_folders_commit_is_recorded(monkeypatch):
    def state():
        tags = json.loads((alpframe.run(*QUICK).folder / "run.json").read_text())["tags"]
        return [tags.get(f"mlflow.source.git.{name}") for name in ("commit", "dirty")]

    def git(line):
        words = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", *line.split()]
        return subprocess.check_output(words, text=True).strip()

    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", os.fspath(Path.cwd().parent))
    assert state() == [None, None]
    Path("notes").write_text("first")
    for line in ("init -q", "add notes", "commit -qm first"):
        git(line)
    assert state() == [git("rev-parse HEAD"), "false"]
    Path("notes").write_text("second")
    assert state()[1] == "true"


def test_a_plugin_logs_its_own_numbers_and_cannot_overwrite_a_score():
    @alpframe.register("extender", "talkative")
    class Talkative(Ridge):
        def fit(self, X, y):
            self.metrics_ = {"rows[n]": len(X), "test_rmse": 0, "recall": 1, "vector": [1, 2]}
            return super().fit(X, y)

    with pytest.warns(UserWarning, match="is not logged") as caught:
        run = alpframe.run("extender=talkative", "data=diabetes", *QUIET)
    assert run.metrics["rows_n_"] == 442 - len(run.tables["predictions"])
    assert run.metrics["test_rmse"] > 0
    assert sum("is not logged" in str(each.message) for each in caught) == 3
