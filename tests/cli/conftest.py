import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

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


@pytest.fixture
def command(capfd):
    """Run the command in this process, as typed in a shell."""

    def run(line=""):
        capfd.readouterr()
        status = main(shlex.split(line))
        return Outcome(status, *capfd.readouterr())

    return run


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "mlflow.db"
    connection.client(connection.resolve(str(path)))
    return path


@pytest.fixture
def store(empty_store):
    """A client of the default store, which is copied because creating one takes a second."""
    shutil.copy(empty_store, "mlflow.db")
    return connection.client(Store.open(None, None).uri)
