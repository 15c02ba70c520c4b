import gc
import os
import shutil
import signal
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from unittest import mock

import pytest
from joblib import cpu_count
from threadpoolctl import threadpool_limits

from alpframe import registry
from alpframe.registry import components, plugin_files
from tests.cli.support import mlflow_server

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
# Under `make test &` Ctrl-C is ignored, and the tests that send it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)

gc.set_threshold(20_000)  # at 700, Hydra's and MLflow's many small objects keep the collector busy


def pytest_addoption(parser):
    parser.addoption("--deprecations-as-errors", action="store_true", help="of alpframe's calls")


def pytest_configure(config):
    if config.getoption("deprecations_as_errors"):
        # scikit-learn and SciPy often name their own line, and not their caller's.
        for kind in ("DeprecationWarning", "PendingDeprecationWarning", "FutureWarning"):
            config.addinivalue_line("filterwarnings", rf"error::{kind}:(alpframe|sklearn|scipy)\.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the files that skip without anndata, so that `make test-h5ad` misses none of them."""
    skips = cache(lambda path: 'importorskip("anndata")' in path.read_text("utf-8"))
    for item in items:
        if item.get_closest_marker("anndata") and not find_spec("anndata"):
            item.add_marker(pytest.mark.skip("needs anndata: run make test-h5ad"))
        elif skips(item.path):
            item.add_marker("anndata")


@pytest.fixture(scope="module", autouse=True)
def frozen_heap():
    """Spare the collector all that is imported by now: a full pass over it takes half a second.

    statsmodels asks for such a pass in every comparison of methods.
    """
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def share_of_the_cores():
    """Keep xdist's workers from fighting over the cores. Their subprocesses are not limited."""
    n_workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0))
    with threadpool_limits(max(1, cpu_count() // n_workers) if n_workers else None):
        yield


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    from alpframe.tracking import connection

    path = tmp_path_factory.mktemp("store") / "mlflow.db"
    connection.client(connection.resolve(str(path)))
    return path


@pytest.fixture(scope="session")
def server(empty_store, tmp_path_factory):
    """The address of a real ``mlflow server`` on loopback."""
    folder = tmp_path_factory.mktemp("server")
    shutil.copy(empty_store, folder)
    with mlflow_server("sqlite:///mlflow.db", folder) as address:
        yield address


@pytest.fixture(scope="session")
def real_data():
    """Give the path of a public data file, or skip the test where there is none."""

    def locate(name):
        folder = os.environ.get("ALPFRAME_DATA")
        if not folder:
            pytest.skip(f"needs {name}: set ALPFRAME_DATA to the folder that holds it")
        path = Path(folder).resolve() / name
        if not path.exists():
            pytest.skip(f"{name} is not in ALPFRAME_DATA")
        return path

    return locate


@pytest.fixture
def fresh_registry(monkeypatch):
    """Undo whatever a test registers or imports as a plugin."""
    monkeypatch.delenv("ALPFRAME_PLUGINS", raising=False)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(components, "_file_errors", {})
    for kind in registry.KINDS:
        registry.available(kind)  # the built-ins register only once
        monkeypatch.setitem(components._entries, kind, dict(components._entries[kind]))
    yield
    for name in [name for name in sys.modules if name.startswith(f"{plugin_files.__name__}.")]:
        del sys.modules[name]


@pytest.fixture
def reader(tmp_path, monkeypatch, fresh_registry):
    """What a reader of the manual starts with: an empty folder and the namespace of a script."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "__main__", ModuleType("__main__"))
    unset = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW_")}
    with mock.patch.dict(os.environ, unset | {"MLFLOW_DISABLE_TELEMETRY": "true"}, clear=True):
        yield vars(sys.modules["__main__"])
        if mlflow := sys.modules.get("mlflow"):
            mlflow.set_tracking_uri(None)
