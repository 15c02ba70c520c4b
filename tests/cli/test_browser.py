"""The MLflow UI and the comparison page, as a researcher sees them on a laptop after a sweep."""

import json
import os
import re
from pathlib import Path
from urllib.parse import unquote, urlparse

import pandas as pd
import pytest
from playwright.sync_api import expect
from sklearn.datasets import make_friedman1

from tests.cli.browser import CHROMIUM, PATIENCE, SCREEN, laptop

pytestmark = pytest.mark.slow

MARKUP = "<img src=x> [a](b) __c__"


@pytest.fixture
def page(server):
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium on the PATH")
    expect.set_options(timeout=PATIENCE)
    with laptop(server) as page:
        yield page


def test_a_sweep_can_be_read_and_repeated_from_the_page_and_the_ui(page, server, command):
    X, y = make_friedman1(120, 5, random_state=0)
    pd.DataFrame(X).add_prefix("x").assign(**{MARKUP: 1, "y": y}).to_csv("a.b.csv", index=False)
    Path("empty.csv").write_text("x,y\n")
    outcome = command(
        "-m data.path=empty.csv,a.b.csv data.target=y extender=alp,lp,nn "
        f"task.figures=false tracking.uri={server} tracking.experiment=ui"
    )
    records = [json.loads(x.read_text()) for x in outcome.folder.glob("*/run.json")]
    runs = {x["params"]["extender"]: x for x in records if x["status"] == "FINISHED"}
    best = min(runs, key=lambda name: runs[name]["metrics"]["test_rmse"])

    from_the_page_to_a_run(page, outcome.folder, best, runs["alp"])
    check_the_run(page, runs["alp"])
    page.goto(view := outcome.out.split("MLflow:")[1].strip())
    check_the_table(page, best, runs)
    check_the_curves(page, runs)
    page.goto(view.replace("/runs?", "/models?"))
    expect(page.get_by_role("link", name=re.compile(r"^(alp|lp|nn) on a_b$"))).to_have_count(3)


def from_the_page_to_a_run(page, folder, best, run):
    page.goto((folder / "comparison.html").absolute().as_uri())
    expect(page.locator("p").first).to_contain_text(f"{best} leads on a.b: its test_rmse is")
    expect(page.locator("p").first).to_be_in_viewport(ratio=1)
    expect(page.locator("tr.best summary")).to_have_text(f"extender={best}")
    assert page.evaluate("document.documentElement.scrollWidth") <= SCREEN["width"]
    assert page.locator("img").evaluate_all("all => all.map(x => x.naturalWidth > 0)") == [True]

    runs = page.locator(".runs:visible")
    expect(runs).to_have_count(0)
    page.get_by_text("extender=alp", exact=True).click()
    expect(runs.locator("code")).to_have_text(run["tags"]["command"])
    to_folder, to_run = runs.get_by_role("link").all()
    assert Path(run["output_dir"]).samefile(
        unquote(urlparse(to_folder.evaluate("a => a.href")).path)
    )
    to_run.click()


def check_the_run(page, run):
    description = page.get_by_test_id("note-editor-preview-content")
    expect(description.locator("code").first).to_have_text(run["tags"]["command"])
    expect(description.locator("code").first).to_be_in_viewport()
    expect(description).to_contain_text(f"level is {run['metrics']['chosen_level_rmse']:.4g}")
    assert description.bounding_box()["width"] < SCREEN["width"] - 200
    expect(description).to_contain_text(MARKUP)
    expect(description.locator("img, a, strong")).to_have_count(0)


def check_the_table(page, best, runs):
    def cells(column):
        return page.locator(f'[role="gridcell"][col-id="{column}"]')

    score = runs[best]["metrics"]["test_rmse"]
    result = f"3 failed of 6 jobs, extender={best}, test_rmse {score:.4g}"
    expect(cells("tags.`result`")).to_have_text([result])
    page.locator('[role="row"][row-index="0"] button').first.click()
    search = page.get_by_placeholder("metrics.rmse")
    search.fill("tags.data_set = 'a.b'")
    search.press("Enter")
    expect(cells("tags.`data_set`")).to_have_text(["-", *["a.b"] * 3])  # below their sweep
    assert sorted(cells("params.`extender`").all_inner_texts()[1:]) == sorted(runs)
    for column in ("params.`extender`", "params.`seed`"):
        expect(cells(column).first).to_be_in_viewport(ratio=1)


def check_the_curves(page, runs):
    page.locator('label:has(input[value="CHART"])').click()
    first = page.get_by_test_id("experiment-view-compare-runs-card").first
    expect(first).to_contain_text("held_out_rmse_by_level")
    expect(first.locator(".js-line")).to_have_count(4)  # each curve as logged, and as smoothed
    drawn = first.locator(".js-plotly-plot").evaluate("plot => plot.data.map(line => line.y)")
    logged = [[*runs[name]["curves"]["held_out_rmse_by_level"].values()] for name in ("alp", "lp")]
    assert sorted(filter(None, drawn)) == sorted(2 * logged)
    assert logged[0] != logged[1]
