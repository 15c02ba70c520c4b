"""Let each example's tests find it through the entry points in its pyproject.toml."""

import tomllib

import pytest

from alpframe import registry
from alpframe.registry import components


@pytest.fixture(autouse=True)
def as_if_installed(request, tmp_path, monkeypatch):
    folder = request.path.parent
    project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    metadata = tmp_path / f"{project['name'].replace('-', '_')}-{project['version']}.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    lines = []
    for group, entries in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {value}" for name, value in entries.items())]
    (metadata / "entry_points.txt").write_text("\n".join(lines))
    for kind in registry.KINDS:
        registry.available(kind)
        monkeypatch.setitem(components._entries, kind, dict(components._entries[kind]))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(folder)
