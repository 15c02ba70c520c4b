"""What the contracts of import-linter, in pyproject.toml, cannot say."""

from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import alpframe


def test_no_module_imports_itself_through_others_or_through_its_package():
    graph = pytest.importorskip("grimp").build_graph("alpframe", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # a cycle raises
    assert order.index("alpframe.registry") < order.index("alpframe.cli")


def test_one_file_alone_uses_hydras_private_modules():
    sources = Path(alpframe.__file__).parent.rglob("*.py")
    users = [path.name for path in sources if "hydra._internal" in path.read_text("utf-8")]
    assert users == ["hydra_private.py"]
