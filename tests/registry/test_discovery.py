import os
import pickle
import subprocess
import sys

import pytest
from sklearn.linear_model import Lasso, Ridge

from alpframe import AdaptiveLaplacianPyramid, available, create, register
from alpframe.registry import Component, describe, lookup, name_of

PLUGIN = '''
from sklearn.linear_model import Ridge
from alpframe import register

{decorator}
class Mine(Ridge):
    """Ridge by another name.

    More detail."""

    def __init__(self, depth=3):
        self.depth = depth
'''
PLAIN = PLUGIN.format(decorator="")
DECORATED = PLUGIN.format(decorator='@register("extender", "mine")')


def described(name):
    return next(component for component in describe("extender") if component.name == name)


@pytest.fixture
def plugin_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ALPFRAME_PLUGINS", str(tmp_path))
    return tmp_path


def test_an_entry_point_is_listed_at_once_but_imported_on_use(install):
    install("good", PLAIN, mine="good:Mine")
    assert "mine" in available("extender")
    assert name_of(type(create("extender", "alp"))) == ("extender", "alp")
    assert "good" not in sys.modules
    assert create("extender", "mine", depth=5).depth == 5
    assert described("mine") == Component(
        "mine", "good 1.2", "Ridge by another name.", {"depth": 3}
    )


@pytest.mark.parametrize("target", ["both:Mine", "both"])
def test_a_package_may_both_declare_and_decorate(install, target):
    install("both", DECORATED, mine=target)
    assert create("extender", "mine").depth == 3
    assert described("mine").origin == "both 1.2"


def test_a_class_has_its_name_before_its_entry_point_is_used(install):
    install("linear", "", ridge="sklearn.linear_model:Ridge")
    assert (name_of(Ridge), name_of(Lasso)) == (("extender", "ridge"), None)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import not_installed", "No module named 'not_installed'"),
        ("raise SystemExit(3)", "SystemExit"),
        ("class Mine(", "SyntaxError"),
        ("", "no attribute 'Mine'"),
        ("class Mine: pass", "needs the method fit"),
    ],
)
def test_a_broken_entry_point_is_named_and_spares_the_others(install, source, cause):
    install("bad", source, broken="bad:Mine", ridge="sklearn.linear_model:Ridge")
    with pytest.raises(ImportError, match=f"'broken' of bad 1.2.*{cause}"):
        lookup("extender", "broken")
    assert cause in described("broken").error
    assert lookup("extender", "ridge") is Ridge


def test_two_packages_with_one_name_are_both_named(install):
    install("first", PLAIN, mine="first:Mine")
    install("second", PLAIN, mine="second:Mine")
    with pytest.raises(ValueError, match=r"second 1\.2 and first 1\.2"):
        lookup("extender", "mine")
    with pytest.raises(ValueError, match=r"second 1\.2 and .*test_discovery\.py"):
        register("extender", "mine")(Ridge)


def test_a_package_cannot_replace_a_built_in(install):
    install("usurper", PLAIN, alp="usurper:Mine")
    with pytest.warns(UserWarning, match="built-in and usurper 1.2"):
        assert lookup("extender", "alp") is AdaptiveLaplacianPyramid


def test_files_and_folders_load_but_helpers_and_tests_do_not(tmp_path, monkeypatch):
    folder = tmp_path / "my plugins"
    folder.mkdir()
    (folder / "random.py").write_text(
        "from _depths import DEPTH\n" + DECORATED.replace("3", "DEPTH")
    )
    (folder / "_depths.py").write_text("DEPTH = 7")
    (folder / "test_mine.py").write_text("1 / 0")
    (tmp_path / "random.py").write_text(DECORATED.replace('"mine"', '"other"'))
    monkeypatch.setenv("ALPFRAME_PLUGINS", f"{folder}{os.pathsep}{tmp_path / 'random.py'}")
    assert (create("extender", "mine").depth, create("extender", "other").depth) == (7, 3)
    assert described("mine").origin == str(folder / "random.py")


def test_a_broken_file_is_named_with_its_line_and_registers_nothing(plugin_folder):
    (plugin_folder / "bad.py").write_text(DECORATED.replace('"mine"', '"half"') + "1 / 0")
    (plugin_folder / "good.py").write_text(DECORATED)
    with pytest.warns(UserWarning, match=r"bad\.py is broken: line 13: ZeroDivisionError"):
        assert create("extender", "mine").depth == 3
    with pytest.raises(ValueError, match=r"Unknown extender 'half'.*bad\.py is broken"):
        lookup("extender", "half")


def test_two_files_with_one_name_are_both_named(plugin_folder):
    (plugin_folder / "a.py").write_text(DECORATED)
    (plugin_folder / "b.py").write_text(DECORATED)
    with pytest.warns(UserWarning, match=r"'mine' has more than one source: .*a\.py and .*b\.py"):
        available("extender")


def test_a_path_that_does_not_exist_is_reported(monkeypatch):
    monkeypatch.setenv("ALPFRAME_PLUGINS", "no/such/plugins")
    with pytest.warns(UserWarning, match="no/such/plugins.*ALPFRAME_PLUGINS"):
        assert "alp" in available("extender")


@pytest.mark.slow
def test_a_new_process_unpickles_a_plugin_from_a_file(plugin_folder):
    (plugin_folder / "mine.py").write_text(DECORATED)
    worker = "import pickle, sys; print(pickle.load(sys.stdin.buffer).depth)"
    sent = pickle.dumps(create("extender", "mine", depth=9))
    assert subprocess.check_output([sys.executable, "-c", worker], input=sent).strip() == b"9"
