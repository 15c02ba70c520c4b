"""Help and completion, which import no component."""

import os
import subprocess
import sys

import pytest

from alpframe.running.config import choices, outline
from alpframe.running.config.groups import GROUPS

HEAVY = "{'numpy', 'scipy', 'sklearn', 'pandas', 'numba', 'mlflow', 'matplotlib'}"


@pytest.mark.parametrize("group", GROUPS)
def test_the_source_tells_what_importing_would(group):
    assert sorted(outline.names(group)) == sorted(choices.names(group))
    for name in outline._built_ins(group):
        assert outline.defaults(group, name) == choices.defaults(group, name)


def test_plugins_are_completed_too(command, puppet, monkeypatch):
    monkeypatch.setenv("COMP_LINE", "alpframe extender=puppet extender.n")
    assert command("-sc query=bash").out.split() == ["extender.number="]


@pytest.mark.slow
def test_help_and_completion_load_no_numerical_library():
    script = (
        "import sys; from alpframe.cli import main; main(['-sc', 'query=bash']); main(['--help']);"
        f"assert not (loaded := {HEAVY} & set(sys.modules)), loaded"
    )
    variables = {**os.environ, "COMP_LINE": "alpframe task=embed data.path=a.csv embedder.n"}
    shown = subprocess.check_output([sys.executable, "-c", script], env=variables, text=True)
    assert shown.splitlines()[0] == "embedder.n_components="
    assert "sigma0: auto" in shown
