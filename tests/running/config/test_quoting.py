import shlex
from pathlib import Path

import pandas as pd
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given, settings
from hypothesis import strategies as st

from alpframe.running.config.quoting import protected, quoted
from tests.cli.support import family


def read(override):
    (parsed,) = OverridesParser.create().parse_overrides([protected(override)])
    if parsed.is_sweep_override():
        return tuple(read(f"key={value}") for value in parsed.sweep_string_iterator())
    return parsed.value()


@pytest.mark.parametrize(
    ("value", "meaning"),
    [
        ("GHI (W/m^2)", "GHI (W/m^2)"),
        ("Strength(MPa, megapascals)", "Strength(MPa, megapascals)"),
        ("qualité", "qualité"),
        ("l'été", "l'été"),
        ("[é,2,'a,b',x (m)]", ["é", 2, "a,b", "x (m)"]),
        ("é.csv,b.csv", ("é.csv", "b.csv")),
        ("[é,a],[b]", (["é", "a"], ["b"])),
        ("range(2)", (0, 1)),
        ("'a,b'", "a,b"),
        ("${seed}", "${seed}"),
        ("null", None),
    ],
)
def test_values_mean_what_was_typed(value, meaning):
    assert read(f"data.target={value}") == meaning


@pytest.mark.parametrize("name", ["a,b.csv", "007", "1e5", "[x].csv", "null", "a=b", "é (1).csv"])
def test_an_existing_path_is_taken_literally(name):
    Path(name).touch()
    assert read(f"data.path={name}") == name


@pytest.mark.slow
@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.text("ab é,'\"\\()[]=", max_size=8))
def test_quoted_text_comes_back_unchanged(text):
    assert read(f"key={quoted(text)}") == text


@pytest.mark.slow
def test_a_sweep_in_an_awkward_folder_on_an_awkward_file(command, empty_store, monkeypatch):
    from alpframe.tracking import connection

    folder = Path("mes données, l'été 100% (2)?#").absolute()
    folder.mkdir()
    monkeypatch.chdir(folder)
    Path("mlflow.db").write_bytes(empty_store.read_bytes())
    path = folder / "vin, rosé.csv"
    pd.DataFrame({"x": range(20), "qualité (%)": range(20)}).to_csv(path, index=False)
    words = ["data=file", f"data.path={path}", "data.target=qualité (%)", "task.figures=false"]
    outcome = command(f"-m extender=alp,nn {shlex.join(words)}")
    assert outcome.status == 0, outcome.err
    children = family(connection.client(connection.resolve(None)))[1]
    assert [run.data.params["data.path"] for run in children] == [str(path)] * 2
    assert len(list(folder.glob("mlartifacts/*/artifacts/metrics.json"))) == 2
