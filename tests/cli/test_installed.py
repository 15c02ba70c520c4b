"""The command as a user installs it, away from the checkout."""

import os
import shutil
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from tests.cli.support import UNTRACKED

pytestmark = pytest.mark.slow
CHECKOUT = Path(__file__).parents[2]
SOURCES = ["alpframe", "conf", "pyproject.toml", "setup.py", "README.md", "LICENSE"]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*words, **options):
    done = subprocess.run([*map(str, words)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    for name in SOURCES:
        copy = shutil.copytree if (CHECKOUT / name).is_dir() else shutil.copy
        copy(CHECKOUT / name, folder / name)
    shutil.copy(CHECKOUT / ".gitignore", folder)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "-m", "Copy the sources")
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """A wheel that pip built from a git URL, as it does to install from one."""
    folder = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, f"git+{repository.as_uri()}")
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def environment(wheel, tmp_path_factory):
    """A new environment with the wheel. It borrows our dependencies, but not our alpframe."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(str(Path(pd.__file__).parents[1]))
    install(folder, wheel)
    return folder


def install(environment, *what):
    run(environment / "bin/python", *PIP[1:], "install", *OFFLINE, "--ignore-installed", *what)


def alpframe(environment, line):
    variables = {**os.environ, "PYTHONPATH": "", "NUMBA_DISABLE_JIT": "1"}  # nothing is cached here
    return run(environment / "bin/alpframe", *line.split(), env=variables)


def test_the_wheel_holds_every_source_file_and_config(wheel, repository):
    tracked = run("git", "-C", repository, "ls-files", "alpframe", "conf").split()
    expected = {name if name.startswith("alpframe") else f"alpframe/{name}" for name in tracked}
    assert {n for n in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in n} == expected


def plugin_package(name):
    folder = Path(name)
    folder.mkdir()
    (folder / "pyproject.toml").write_text(
        f'[project]\nname = "{name}"\nversion = "1.0"\n'
        f'[project.entry-points."alpframe.extenders"]\n{name} = "{name}_module:Regressor"\n'
    )
    (folder / f"{name}_module.py").write_text(
        "from sklearn.linear_model import Ridge\nclass Regressor(Ridge): ...\n"
    )
    return folder.absolute()


def test_the_installed_command_sweeps_installed_plugins_in_workers(environment):
    install(environment, plugin_package("plain"), "--editable", plugin_package("editable"))
    shown = alpframe(
        environment,
        f"-m extender=alp,plain,editable {UNTRACKED} launcher=joblib hydra.launcher.n_jobs=2",
    )
    table = pd.read_csv(next(Path().glob("multirun/*/*/comparison.csv")))
    assert sorted(table.method) == ["extender=alp", "extender=editable", "extender=plain"]
    assert shown.count("finished  extender=") == 3
