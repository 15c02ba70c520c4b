import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from alpframe.cli import main
from alpframe.tracking import Store, connection


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def folder(self):
        return Path(self.out.split("Results: ")[1].splitlines()[0])


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "HYDRA_FULL_ERROR"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(autouse=True)
def forget_plugins(fresh_registry):
    """Let every test register plugins."""


@pytest.fixture
def command(capfd):
    """Run the command in this process, as typed in a shell."""

    def run(line=""):
        capfd.readouterr()
        status = main(shlex.split(line))
        return Outcome(status, *capfd.readouterr())

    return run


@pytest.fixture
def store(empty_store):
    """A client of the default store, which is copied because creating one takes a second."""
    shutil.copy(empty_store, "mlflow.db")
    return connection.client(Store.open(None, None).uri)


@pytest.fixture
def tables():
    """Three small files in sets/, whose target y has a scale of its own in each."""
    Path("sets").mkdir()
    for scale, name in enumerate(["a", "b, é & 5%", "d"], 1):
        table = pd.DataFrame(np.random.default_rng(scale).normal(size=(60, 2)), columns=["u", "v"])
        table.assign(y=10**scale * table.u * table.v).to_csv(f"sets/{name}.csv", index=False)


@pytest.fixture
def puppet(monkeypatch):
    monkeypatch.setenv("ALPFRAME_PLUGINS", str(Path(__file__).with_name("puppet.py")))
