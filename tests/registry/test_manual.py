"""Follow docs/plugins.md from top to bottom, as a reader would."""

import json
import re
import runpy
import shlex
import tomllib
from pathlib import Path

from alpframe import create, load
from alpframe.cli import main
from alpframe.testing import check_dataset, check_embedder, check_kernel

MANUAL = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"(.*?)```(\w+)\n(.*?)```", MANUAL, re.DOTALL)


def test_the_manual_leads_from_an_empty_folder_to_a_sweep(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    for prose, language, code in BLOCKS:
        if language != "sh":
            Path(re.findall(r"`(\w+\.(?:py|toml))`", prose)[-1]).write_text(code)
            continue
        for program, *words in map(shlex.split, code.splitlines()):
            if program == "export":
                monkeypatch.setenv(*words[0].split("="))
            else:
                assert main([*words, "tracking.enabled=false"]) == 0

    assert "Inverse-distance weighting." in capfd.readouterr().out
    sweep = [json.loads(path.read_text()) for path in tmp_path.glob("multirun/**/metrics.json")]
    assert len({metrics["test_rmse"] for metrics in sweep}) == 2
    (saved,) = tmp_path.glob("outputs/**/model.npz")
    assert type(load(saved).embedder) is type(create("embedder", "kpca"))
    runpy.run_path("test_shepard.py")["test_shepard"]()
    check_kernel("cauchy")
    check_embedder("kpca")
    check_dataset("friedman")


def test_the_manuals_entry_point_gives_its_class(install):
    code = {language: code for _, language, code in reversed(BLOCKS)}
    entries = tomllib.loads(code["toml"])["project"]["entry-points"]["alpframe.extenders"]
    install("shepard", code["python"], **entries)
    assert (
        create("extender", "shepard", power=1).fit([[0], [3]], [0, 3]).predict([[1]]).round(9) == 1
    )
