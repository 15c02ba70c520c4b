import json
import re
from pathlib import Path

import pandas as pd
import pytest

import alpframe
import alpframe.testing
from tests.examples import examples, follow

ROOT = Path(__file__).parents[1]
PAPER = ROOT / "docs" / "paper.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture
def read(reader, real_data):
    """Follow a page, or skip the test if it needs a public file that is not there."""

    def read(page):
        for _, code, _ in examples(page):
            for name in re.findall(r"\$ALPFRAME_DATA/([\w./-]+)", code):
                real_data(name)
        follow(page, reader)

    return read


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page) and page != PAPER], ids=lambda page: page.name
)
def test_the_examples_run_as_pasted(page, read):
    read(page)


@pytest.mark.slow
def test_the_papers_page_gives_the_figures_that_it_states(read):
    read(PAPER)
    (solar,) = Path().glob("outputs/*/*")
    metrics = json.loads((solar / "metrics.json").read_text())
    assert metrics["n_components"] == 3
    assert metrics["cluster_agreement"] >= 0.9753  # the paper's
    assert metrics["smallest_cluster_share"] >= 0.1
    assert metrics["n_levels"] == metrics["exact_loocv_n_levels"] == 7
    assert metrics["test_rmse"] == pytest.approx(2.96, abs=0.01)
    assert pd.read_csv(solar / "clusters.csv")["size"].sum() == 1095
    shown = re.findall(r"images/solar_(\w+\.png)", PAPER.read_text("utf-8"))
    assert all((solar / name).exists() for name in shown)

    rows = re.findall(r"^\| `(\w+)` \| ([\d.| ]+) \|$", PAPER.read_text("utf-8"), re.MULTILINE)
    stated = pd.DataFrame({name: map(float, cells.split("|")) for name, cells in rows})
    _, *sweeps = sorted(Path().glob("multirun/*/*/comparison.csv"))
    for sweep, column in zip(sweeps, [0, 1, 3], strict=True):
        errors = pd.read_csv(sweep, index_col="method")["mean"]
        expected = stated.iloc[column].add_prefix("extender=")
        assert errors.to_dict() == pytest.approx(expected.to_dict(), rel=0.05)


def test_an_example_that_fails_is_noticed(read):
    page = Path("page.md")
    page.write_text("```sh\nchoice=alpp\nalpframe extender=$choice\necho done\n```")
    with pytest.raises(AssertionError, match="This example failed"):
        read(page)


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M)
    assert {*alpframe.__all__, *alpframe.testing.__all__} <= set(listed)
