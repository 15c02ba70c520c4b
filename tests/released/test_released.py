"""A program written against version 0.1.0 keeps working."""

import inspect
import json
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd
import pytest
import yaml

from alpframe.cli import main

HERE = Path(__file__).parent
SIGNATURES = (HERE / "signatures.txt").read_text().splitlines()[1:]
KEYS = yaml.safe_load((HERE / "keys.yaml").read_text())
OUTPUTS = yaml.safe_load((HERE / "outputs.yaml").read_text())
# Defaults that are spelt differently now, and mean the same for every released task.
RESPELT = {"standardize": "auto"}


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
            assert now.default in (before.default, RESPELT.get(before.name, before.default))
    for added in (each for key, each in new.parameters.items() if key not in old.parameters):
        assert added.default is not added.empty or added.kind is added.VAR_KEYWORD


def assert_holds(config, released):
    for key, default in released.items():
        if isinstance(default, dict):
            assert_holds(config[key], default)
        else:
            assert config[key] in (default, RESPELT.get(key, default)), key


@pytest.mark.slow
@pytest.mark.parametrize("choice", KEYS["choices"])
def test_every_key_is_there_with_its_default(choice, reader, capfd):
    assert main([choice, "--cfg", "job"]) == 0
    released = KEYS["top"] | {choice.partition("=")[0]: KEYS["choices"][choice]}
    assert_holds(yaml.safe_load(capfd.readouterr().out), released)


@pytest.mark.slow
@pytest.mark.parametrize("line", OUTPUTS)
def test_a_run_writes_every_metric_curve_file_and_column(line, reader):
    assert main([*line.split(), "tracking.enabled=false", "hydra.run.dir=run"]) == 0
    written = {
        "metrics": json.loads(Path("run/metrics.json").read_text()),
        "curves": json.loads(Path("run/run.json").read_text())["curves"],
        "files": [path.name for path in Path("run").iterdir()],
        "columns": pd.read_csv("run/predictions.csv"),
    }
    for part, names in OUTPUTS[line].items():
        assert set(names) <= set(written[part])


@pytest.mark.slow
def test_a_program_written_from_the_released_manual_runs_unchanged(reader):
    program = HERE / "program.py"
    exec(compile(program.read_text(), program, "exec"), reader)
    assert set(reader["table"].method) == {"extender=alp", "extender=shepard"}
