import sys
from textwrap import dedent

import pytest


@pytest.fixture(autouse=True)
def always_fresh(fresh_registry):
    """Every test here registers something."""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a one-module package with entry points, as pip does."""
    modules = []

    def install(module, source, **extenders):
        metadata = tmp_path / module / f"{module}-1.2.dist-info"
        metadata.mkdir(parents=True)
        (metadata / "METADATA").write_text(f"Name: {module}\nVersion: 1.2\n")
        entries = "\n".join(f"{name} = {value}" for name, value in extenders.items())
        (metadata / "entry_points.txt").write_text(f"[alpframe.extenders]\n{entries}")
        (metadata.parent / f"{module}.py").write_text(dedent(source))
        monkeypatch.syspath_prepend(metadata.parent)
        modules.append(module)

    yield install
    for module in modules:
        sys.modules.pop(module, None)
