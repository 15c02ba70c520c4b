"""A program written against any release keeps working. Each has a folder, named by its commit."""

import inspect
import json
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd
import pytest
import yaml

from alpframe.cli import main
from tests.examples import with_its_needs

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/program.py"))
SIGNATURES = [x for r in RELEASES for x in (r / "signatures.txt").read_text().splitlines()[1:]]
KEYS = [yaml.safe_load((release / "keys.yaml").read_text()) for release in RELEASES]
OUTPUTS = dict(
    run for r in RELEASES for run in yaml.safe_load((r / "outputs.yaml").read_text()).items()
)
# What each program's last study compares.
METHODS = {
    "db469f5": {"extender=alp", "extender=shepard"},
    "49b67a6": {"kernel.metric=euclidean", "kernel.metric=largest_gap"},
    "f487c82": {"extender=nystrom", "extender=nn"},
}
# Defaults that are spelt differently now, and mean the same for every released task.
RESPELT = {"standardize": "auto"}
# Defaults that are now chosen from the data, with the released one among the candidates.
CHOSEN = {("inverse_transform", "extender"): "auto"}


@pytest.mark.parametrize("line", SIGNATURES, ids=lambda line: line.partition("(")[0])
def test_every_call_that_a_signature_took_means_the_same(line):
    name, _, parameters = line.removesuffix(")").partition("(")
    old = inspect.signature(eval(f"lambda {parameters}: None"))
    new = inspect.signature(resolve_name(name))
    for position, before in enumerate(old.parameters.values()):
        now = new.parameters[before.name]
        assert now.kind in (before.kind, now.POSITIONAL_OR_KEYWORD)
        if before.kind <= before.POSITIONAL_OR_KEYWORD:
            assert list(new.parameters)[position] == before.name
        if before.default not in (before.empty, ...):
            successor = CHOSEN.get((name.rpartition(".")[2], before.name), before.default)
            assert now.default in (before.default, RESPELT.get(before.name, successor))
    for added in (each for key, each in new.parameters.items() if key not in old.parameters):
        assert added.default is not added.empty or added.kind is added.VAR_KEYWORD


def assert_holds(config, released):
    for key, default in released.items():
        if isinstance(default, dict):
            assert_holds(config[key], default)
        else:
            assert config[key] in (default, RESPELT.get(key, default)), key


@pytest.mark.slow
@pytest.mark.parametrize("choice", sorted({x for keys in KEYS for x in keys["choices"]}))
def test_every_key_is_there_with_its_default(choice, reader, capfd):
    assert main([choice, "--cfg", "job"]) == 0
    config = yaml.safe_load(capfd.readouterr().out)
    for keys in KEYS:
        assert_holds(config, keys["top"] | {choice.split("=")[0]: keys["choices"].get(choice, {})})


@pytest.mark.slow
@pytest.mark.parametrize("line", OUTPUTS)
def test_a_run_writes_every_metric_curve_file_and_column(line, reader):
    assert main([*line.split(), "tracking.enabled=false", "hydra.run.dir=run"]) == 0
    table = "embedding" if "task=embed" in line else "predictions"
    written = {
        "metrics": json.loads(Path("run/metrics.json").read_text()),
        "curves": json.loads(Path("run/run.json").read_text())["curves"],
        "files": [path.name for path in Path("run").iterdir()],
        "columns": pd.read_csv(f"run/{table}.csv"),
    }
    for part, names in OUTPUTS[line].items():
        assert set(names) <= set(written[part])


@pytest.mark.slow
@pytest.mark.parametrize("release", [with_its_needs(x, x / "program.py") for x in RELEASES])
def test_a_program_written_from_the_released_manual_runs_unchanged(release, reader):
    program = release / "program.py"
    exec(compile(program.read_text(), program, "exec"), reader)
    assert set(reader["table"].method) == METHODS[release.name]
