import re
from pathlib import Path

import pytest

import alpframe
import alpframe.testing
from tests.examples import examples, follow

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
READY = {
    "data.md",
    "comparing.md",
    "models.md",
    "config.md",
    "estimators.md",
    "plugins.md",
    "python.md",
    "sweeps.md",
    "usage.md",
    "README.md",
    "figures.md",
    "intervals.md",
    "cells.md",
    "study.md",
    "plugin.md",
    "paper.md",
}


def named(pages):
    return [pytest.param(page, id=page.name) for page in pages]


@pytest.mark.slow
@pytest.mark.parametrize("page", named(filter(examples, PAGES)))
def test_the_examples_run_as_pasted(page, reader, real_data):
    if page.name not in READY:
        pytest.xfail("its examples name files that it does not make")
    for _, code, _ in examples(page):
        for name in re.findall(r"\$ALPFRAME_DATA/([\w./-]+)", code):
            real_data(name)
    follow(page, reader)


def test_an_example_that_fails_is_noticed(reader):
    page = Path("page.md")
    page.write_text("```sh\nchoice=alpp\nalpframe extender=$choice\necho done\n```")
    with pytest.raises(AssertionError, match="This example failed"):
        follow(page, reader)


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M)
    assert {*alpframe.__all__, *alpframe.testing.__all__} <= set(listed)
