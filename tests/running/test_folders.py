"""A folder holds one run, whatever ran there before."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest
import yaml

import alpframe
from tests.cli.support import QUICK, QUIET, UNTRACKED, background, fits, wait_until

pytestmark = [pytest.mark.usefixtures("puppet"), pytest.mark.slow]
INTO = {"run": "hydra.run.dir=out", "sweep": "-m hydra.sweep.dir=. hydra.sweep.subdir=out"}
PREDICT = f"task=predict model=out {UNTRACKED}"


def content(folder="out"):
    """Return the bytes of a run's files, Hydra's among them."""
    paths = [*Path(folder).glob("*"), *Path(folder).glob(".hydra/*")]
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths if path.is_file()}


def names(folder):
    return {str(path.relative_to(folder)) for path in Path(folder).rglob("*")}


@pytest.mark.parametrize("kind", INTO)
def test_a_run_that_does_not_finish_leaves_the_earlier_one_whole(command, kind):
    line = f"{UNTRACKED} {INTO[kind]}"
    command(f"{line} extender=nn")
    before, listing = content(), names("out")
    assert command(PREDICT).err == ""

    for number, cue in enumerate(["fail", "interrupt"], 1):
        Path(f"{cue}-{number}").touch()
        assert command(f"{line} extender=puppet extender.number={number}").status != 0
        assert content() == before
        for name in ("config.yaml", ".hydra/config.yaml"):
            config = yaml.safe_load(Path("out/failed_run", name).read_text())
            assert config["extender"]["number"] == number
        assert "This is the model of an earlier run." in command(PREDICT).err

        assert command(f"{line} extender=nn").status == 0
        assert (names("out"), command(PREDICT).err) == (listing, "")
        before = content()


def test_so_does_one_that_is_killed(command):
    line = f"{UNTRACKED} hydra.run.dir=out"
    command(line)
    before, listing = content(), names("out")
    Path("wait-0").touch()
    with background("alpframe", f"{line} extender=puppet") as process:
        wait_until(fits, process)
    assert content() == before
    assert "This is the model of an earlier run." in command(PREDICT).err
    command(line)
    assert names("out") == listing


@pytest.mark.parametrize("has_manifest", [True, False])
def test_a_good_run_replaces_all_of_the_earlier_one_and_nothing_else(command, has_manifest):
    command("data.n_samples=60 tracking.enabled=false figure_format=svg hydra.run.dir=out")
    mine = {"notes.txt": b"mine", "plot.png": b"mine", "targets.csv": b"older than the run"}
    if has_manifest:
        mine["curve.svg"] = b"retouched"
    else:
        Path("out/.run-files.json").unlink()
    for name, text in mine.items():
        Path("out", name).write_bytes(text)
    os.utime("out/targets.csv", (0, 0))
    for folder in ("out", "fresh"):
        command(f"task=embed {UNTRACKED} hydra.run.dir={folder}")
    assert names("out") == names("fresh") | set(mine)
    assert mine.items() <= content().items()


def test_the_users_file_with_a_runs_name_is_kept(command):
    Path("config.yaml").write_text("mine")
    Path("fail-0").touch()
    command(f"{UNTRACKED} extender=puppet hydra.run.dir=.")
    assert Path("config.yaml").read_text() == "mine"
    assert "is now config.kept-1.yaml" in command(f"{UNTRACKED} hydra.run.dir=.").err
    assert Path("config.kept-1.yaml").read_text() == "mine"


def test_a_run_keeps_the_earlier_files_that_it_reads():
    alpframe.run(*QUICK, "hydra.run.dir=out")
    model = content()["model.npz"]
    for _ in range(2):
        placed = alpframe.run("task=predict", "model=out", *QUICK, "hydra.run.dir=out")
        assert (len(placed.tables["predictions"]), content()["model.npz"]) == (120, model)

    alpframe.run("task=embed", "data=diabetes", *QUIET, "hydra.run.dir=map")
    rows = pd.read_csv("map/embedding.csv")
    alpframe.run("data.path=map/embedding.csv", "data.target=1", *QUIET, "hydra.run.dir=map")
    assert pd.read_csv("map/embedding.csv").equals(rows)


def test_a_manifest_cannot_reach_outside_its_folder(command):
    for folder in ("out", "other"):
        command(f"{UNTRACKED} hydra.run.dir={folder}")
    before = content("other")
    listed = json.loads(before[".run-files.json"])
    Path("out/.run-files.json").write_text(json.dumps({f"../other/{k}": listed[k] for k in listed}))
    command(f"{UNTRACKED} hydra.run.dir=out")
    assert content("other") == before


def test_a_sweeps_own_files_describe_one_sweep(command):
    line = f"-m {UNTRACKED} hydra.sweep.dir=out"
    command(f"{line} data=sine,swiss_roll extender=alp,nn")
    before = content()
    assert "summary.csv" in before
    assert command(f"{line} extender.mu=-1,2").status == 1
    assert content() == before
    command(f"{line} extender=alp,nn")
    assert not [*Path("out").glob("summary*"), *Path("out").glob("critical*")]
