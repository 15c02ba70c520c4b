"""Repeating a run from its folder."""

from importlib.resources import files
from pathlib import Path

import pytest
import yaml
from omegaconf import OmegaConf

import alpframe
from tests.cli.support import QUIET

AWKWARD = ("data.path=sets/b, é & 5%.csv", "data.target=y", "data.features=[u,v]", "+note='a: b'")
# As version 0.1 wrote it.
RELEASED = """
task: {_name_: fit, classify: false, coverage: null, validation_folds: null, figures: false}
data: {_name_: swiss_roll, n_samples: 90, noise: 0.05, split: auto, test_size: 0.25,
  standardize: true, clip: null, missing: median, text: onehot, dates: drop, date_format: null,
  constant: drop, duplicates: keep}
kernel: {_name_: gaussian, metric: euclidean}
extender: {_name_: lp, sigma0: auto, mu: 3.0, max_levels: null, tol: 1.0e-05, local_neighbors: null}
embedder: {_name_: dm, sigma: median, alpha: 1.0, t: 1, delta: 0.1, n_components: 2,
  drop_harmonics: false}
seed: 4
n_jobs: null
exact_loocv: false
model: null
resume: true
"""


def again(folder, *words):
    flags = ("--config-dir", str(folder), "--config-name", "config")
    return alpframe.run(*flags, "tracking.enabled=false", *words)


def config(run):
    return yaml.safe_load((run.folder / "config.yaml").read_text())


@pytest.fixture
def first(tables):
    return alpframe.run(*AWKWARD, "extender=lp", "extender.mu=1.5", "seed=3", *QUIET)


@pytest.mark.slow
@pytest.mark.parametrize("below", ["", ".hydra"])
def test_a_run_is_repeated_from_its_folder(first, below):
    second = again(first.folder / below)
    assert config(second) == config(first)
    assert second.tables["predictions"].equals(first.tables["predictions"])


@pytest.mark.slow
def test_a_repeat_takes_changes_and_can_be_swept(first):
    changed = config(again(first.folder, "extender=nn", "seed=5"))
    assert (changed["extender"]["_name_"], changed["seed"]) == ("nn", 5)
    assert changed["data"] == config(first)["data"]
    runs = alpframe.sweep(f"--config-dir={first.folder}", "extender=lp,nn", QUIET[1]).runs
    assert runs.set_index("extender").test_rmse["lp"] == first.metrics["test_rmse"]


@pytest.mark.slow
def test_the_data_are_found_from_elsewhere_and_their_change_is_noticed(first, monkeypatch):
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert again(first.folder).metrics["test_rmse"] == first.metrics["test_rmse"]
    with Path("../sets/b, é & 5%.csv").open("a") as file:
        file.write("1,2,3\n")
    with pytest.warns(UserWarning, match="The data differ"):
        again(first.folder)


@pytest.mark.slow
def test_a_folder_of_the_first_release_is_repeated():
    Path("old").mkdir()
    Path("old/config.yaml").write_text(RELEASED)
    typed = alpframe.run(
        *("data=swiss_roll", "data.n_samples=90", "embedder=dm", "embedder.n_components=2"),
        *("extender=lp", "extender.mu=3", "extender.tol=1e-5", "seed=4", *QUIET),
    )
    assert again("old").metrics["test_rmse"] == typed.metrics["test_rmse"]


def test_a_sweeps_folder_is_not_taken_for_a_runs():
    Path("swept").mkdir()
    Path("swept/multirun.yaml").touch()
    with pytest.raises(ValueError, match="holds a sweep"):
        again("swept")


def test_a_main_config_of_ones_own_is_not_hidden():
    Path("mine").mkdir()
    shipped = files("alpframe.conf").joinpath("config.yaml").read_text()
    own = shipped.replace("extender: alp", "extender: nn").replace("seed: 0", "seed: 6")
    Path("mine/config.yaml").write_text(own)
    found = config(again("mine", "data.n_samples=50", QUIET[0]))
    assert (found["seed"], found["extender"]["_name_"]) == (6, "nn")


def test_hydra_reads_its_own_files_back_as_they_were():
    texts = ["1e3", "1.5E-2", "007", "yes", "null", "a: b", "é"]
    run = alpframe.run(f"+notes={texts}", "data.n_samples=40", "extender.mu=2e0", *QUIET)
    saved = OmegaConf.load(run.folder / ".hydra/config.yaml")
    assert (saved.notes, saved.extender.mu) == (texts, 2.0)
