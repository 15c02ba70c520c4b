import re
import tomllib
from pathlib import Path
from runpy import run_path

import pytest

import alpframe
import alpframe.testing
from tests.examples import examples, follow, with_its_needs

ROOT = Path(__file__).parents[1]
PAPER = ROOT / "docs" / "paper.md"  # run by tasks/test_paper.py, which also checks its figures
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [with_its_needs(page, page) for page in PAGES if examples(page) and page != PAPER]
)
def test_the_examples_run_as_pasted(page, reader):
    follow(page, reader)


def test_an_example_that_fails_is_noticed(reader):
    page = Path("page.md")
    page.write_text("```sh\nchoice=alpp\nalpframe extender=$choice\necho done\n```")
    with pytest.raises(AssertionError, match="This example failed"):
        follow(page, reader)


def test_the_picture_of_the_architecture_has_the_layers_that_are_enforced():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    _, *layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]  # but for __main__
    picture = (ROOT / "docs/images/architecture.svg").read_text("utf-8")
    drawn = {}
    for height, name in re.findall(r'y="(\d+)"><tspan class="package">(\w+)', picture):
        drawn.setdefault(int(height), []).append(name)
    assert [" | ".join(drawn[height]) for height in sorted(drawn)] == layers


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M)
    assert {*alpframe.__all__, *alpframe.testing.__all__} <= set(listed)


def test_the_reference_of_keys_says_what_each_one_means():
    pytest.importorskip("griffe")
    rows = run_path(str(ROOT / "docs/site/keys.py"))["reference"]().splitlines()
    assert any(row.startswith("| `extender.mu` | `2.0` | Factor") for row in rows)
    assert [row for row in rows if row.endswith("|  |")] == []
