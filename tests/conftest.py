import os
import signal
import sys
from pathlib import Path
from types import ModuleType
from unittest import mock

import pytest

from alpframe import registry
from alpframe.registry import components, plugin_files

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
# Under `make test &` Ctrl-C is ignored, and the tests that send it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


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
