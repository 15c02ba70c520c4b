import pytest

from alpframe import register
from alpframe.registry import code_digest, components

CELL = """
POWER = 2
def weigh(r):
    return 1 / (1 + r**POWER)
@register("kernel", "mine")
class Mine(Kernel):
    cut = 5
    def __init__(self, floor=0.0):
        super().__init__()
        self.floor = floor
    def profile(self, r):
        return [weigh(each) * (each < self.cut) for each in r]
"""
IMPORTS = "from alpframe import Kernel, register\n"


def in_notebook(cell):
    exec(IMPORTS + cell, {"__name__": "__main__", "register": register})
    return code_digest("kernel", "mine")


def test_built_ins_have_none():
    assert code_digest("extender", "alp") is None


def test_a_cell_that_runs_again_elsewhere_keeps_its_digest():
    assert in_notebook(CELL) == in_notebook(f"# A comment\nunused = 1\n{CELL}")


@pytest.mark.parametrize(
    ("old", "new"), [("= 2", "= 3"), ("1 +", "1 -"), ("= 5", "= 6"), ("0.0", "0.1"), ("<", ">")]
)
def test_any_change_to_what_a_cell_computes_changes_it(old, new):
    assert in_notebook(CELL) != in_notebook(CELL.replace(old, new))


def test_a_file_counts_with_the_neighbours_it_imports_but_not_its_folder(tmp_path, monkeypatch):
    def in_folder(name, shape, unused):
        folder = tmp_path / name
        folder.mkdir()
        (folder / "mine.py").write_text(f"{IMPORTS}{CELL}\ndef later():\n    import _shape")
        (folder / "_shape.py").write_text(shape)
        (folder / "_unused.py").write_text(unused)
        monkeypatch.setenv("ALPFRAME_PLUGINS", str(folder))
        components._entries["kernel"].pop("mine", None)
        return code_digest("kernel", "mine")

    first = in_folder("first", "A = 1", "B = 1")
    assert in_folder("moved", "A = 1", "B = 2") == first
    assert in_folder("changed", "A = 2", "B = 1") != first


def test_an_installed_module_counts_whatever_its_version(install):
    source = "from sklearn.linear_model import Ridge\nclass Mine(Ridge): tolerance = {}"
    install("before", source.format(1), old="before:Mine")
    install("after", source.format(2), new="after:Mine")
    assert code_digest("extender", "old") != code_digest("extender", "new")
