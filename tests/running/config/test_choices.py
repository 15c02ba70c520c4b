"""Plugins and users' own configs as Hydra choices."""

import json
from pathlib import Path

import pytest
import yaml

from alpframe.running.config import choices
from alpframe.running.config.groups import GROUPS
from tests.cli.support import UNTRACKED

PLUGIN = '''
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.svm import SVR
import alpframe

alpframe.register("extender", "their_svr")(SVR)
alpframe.register("extender", "their_gp")(GaussianProcessRegressor)

@alpframe.register("extender", "deep")
def deep(depth: int = 2, name="x", kernel=None, random_state=None, **more):
    """A pyramid of a given depth."""
    assert isinstance(kernel, alpframe.KnnKernel) and random_state == 7
    return alpframe.LaplacianPyramid(kernel=kernel, max_levels=depth, **more)
'''


@pytest.fixture
def plugin(monkeypatch, tmp_path):
    path = tmp_path / "plugin.py"
    path.write_text(PLUGIN)
    monkeypatch.setenv("ALPFRAME_PLUGINS", str(path))
    return path


def written(outcome, name):
    assert outcome.status == 0, outcome.err
    return (json.loads if name.endswith("json") else yaml.safe_load)(
        (outcome.folder / name).read_text()
    )


@pytest.mark.slow
def test_a_plugins_signature_is_its_config(command, plugin):
    line = f"{UNTRACKED} extender=deep kernel=knn seed=7 extender.name=mine"
    assert written(command(f"{line} extender.depth=3"), "metrics.json")["n_levels"] == 3
    assert "mu must be a number above 1" in command(f"{line} +extender.mu=0.5").err
    assert "extender.depth must be a whole number" in command(f"{line} extender.depth=x").err


@pytest.mark.slow
def test_scikit_learns_kernel_parameter_stays_its_own(command, plugin):
    assert command(f"{UNTRACKED} extender=their_svr extender.kernel=poly").status == 0
    assert "kernel" not in choices.filled_parameters("extender", "their_gp")
    refused = command("-m extender=their_svr extender.C=1,-1")
    assert (refused.status, refused.out) == (1, "")
    assert "'C' parameter" in refused.err


@pytest.mark.slow
def test_the_list_has_origins_and_survives_a_broken_plugin(command, plugin, monkeypatch):
    info = Path("site/broken-1.0.dist-info")
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: broken\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[alpframe.extenders]\nbroken = no_such_module:Thing\n")
    monkeypatch.syspath_prepend("site")
    shown = command("task=list").out
    assert f"A pyramid of a given depth. [{plugin}]" in shown
    assert "depth=2 name=x\n" in shown
    assert "no_such_module" in shown
    assert "no_such_module" in command("extender=broken").err
    assert command(UNTRACKED).err == ""


@pytest.mark.slow
def test_configs_of_ones_own(command):
    Path("mine/extender").mkdir(parents=True)
    Path("mine/experiment").mkdir()
    Path("mine/extender/fine.yaml").write_text("defaults: [alp]\nmu: 1.4\n")
    Path("mine/extender/slip.yaml").write_text("defaults: [alp]\nmuu: 1.4\n")
    Path("mine/experiment/pilot.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /extender: fine\nseed: 5\n"
        "note: ${hydra:job.name}\n"
    )
    config = written(command(f"--config-dir mine experiment=pilot {UNTRACKED}"), "config.yaml")
    assert (config["extender"]["_name_"], config["extender"]["mu"]) == ("alp", 1.4)
    assert (config["seed"], config["note"]) == (5, "alpframe")
    assert "Did you mean 'extender.mu'" in command("--config-dir mine extender=slip").err


@pytest.mark.slow
def test_every_shipped_choice_composes(command):
    shipped = Path(__file__).parents[3] / "conf"
    lines = [f"{path.parent.name}={path.stem}" for path in shipped.glob("*/*.yaml")]
    lines += [f"{group}={name}" for group in GROUPS for name in choices.names(group)]
    assert {line: command(f"{line} --cfg job").err for line in lines} == dict.fromkeys(lines, "")
