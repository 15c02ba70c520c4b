import re
from pathlib import Path

import pytest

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


@pytest.mark.parametrize("page", named(PAGES))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
