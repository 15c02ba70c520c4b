"""The paper's experiments, as docs/paper.md gives them."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from alpframe.cli import main
from tests.data.test_solar import write_forecast
from tests.examples import follow

pytestmark = pytest.mark.slow
PAGE = (Path(__file__).parents[2] / "docs" / "paper.md").read_text("utf-8")
SINE, _, SOLAR_AND_OTHERS = PAGE.partition("## Solar radiation")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command, and return each job's metrics with its folder, in order."""
    monkeypatch.chdir(tmp_path)

    def run_command(*arguments):
        assert main([*arguments, "tracking.enabled=false"]) == 0
        files = sorted(f for f in tmp_path.rglob("metrics.json") if "mlartifacts" not in f.parts)
        return [(json.loads(file.read_text()), file.parent) for file in files]

    return run_command


@pytest.fixture
def read(reader, real_data):
    """Follow a part of the page, or skip the test if it needs a public file that is not there."""

    def read(text):
        for name in re.findall(r"\$ALPFRAME_DATA/([\w./-]+)", text):
            real_data(name)
        Path("paper.md").write_text(text, "utf-8")
        follow(Path("paper.md"), reader)

    return read


def figures_in(folder):
    return {path.stem for path in folder.glob("*.png")}


def test_sine_takes_the_papers_seven_and_six_levels_as_exact_loocv_does(read, run):
    read(SINE)
    jobs = run("experiment=paper_sine", "seed=1,2,3,4", "task.figures=false")
    assert figures_in(jobs[0][1]) >= set(re.findall(r"images/sine_(\w+)", SINE))
    # For seed 0 and then for the others: the levels, and δ.
    cases = [(7, 0.05), (6, 0.25), *[(7, 0.05)] * 4, *[(6, 0.25)] * 4]
    for (metrics, _), (levels, noise) in zip(jobs, cases, strict=True):
        assert metrics["n_levels"] == metrics["exact_loocv_n_levels"] == levels
        # Uniform noise in ±δ has deviation δ/√3, which no prediction can beat.
        assert 1 < metrics["test_rmse"] / (noise / 3**0.5) < 1.2


def test_solar_and_the_other_manifolds_give_the_figures_that_the_page_states(read):
    read(SOLAR_AND_OTHERS)
    (solar,) = Path().glob("outputs/*/*")
    metrics = json.loads((solar / "metrics.json").read_text())
    assert metrics["n_components"] == 3
    assert metrics["cluster_agreement"] >= 0.9753  # the paper's
    assert metrics["smallest_cluster_share"] >= 0.1
    assert metrics["n_levels"] == metrics["exact_loocv_n_levels"] == 7
    assert metrics["test_rmse"] == pytest.approx(2.96, abs=0.01)
    assert pd.read_csv(solar / "clusters.csv")["size"].sum() == 1095
    assert figures_in(solar) >= set(re.findall(r"images/solar_(\w+)", PAGE))

    rows = re.findall(r"^\| `(\w+)` \| ([\d.| ]+) \|$", PAGE, re.MULTILINE)
    stated = pd.DataFrame({name: map(float, cells.split("|")) for name, cells in rows})
    sweeps = sorted(Path().glob("multirun/*/*/comparison.csv"))
    for sweep, column in zip(sweeps, [0, 1, 3], strict=True):
        errors = pd.read_csv(sweep, index_col="method")["mean"]
        expected = stated.iloc[column].add_prefix("extender=")
        assert errors.to_dict() == pytest.approx(expected.to_dict(), rel=0.05)


def test_solar_runs_on_a_folder_in_the_contests_layout(run, tmp_path):
    days = pd.date_range("2004-11-25", "2005-01-15").strftime("%Y%m%d").astype(int)
    sun = np.random.default_rng(0).uniform(5, 30, len(days))
    values = np.broadcast_to(sun.reshape(-1, 1, 1, 1, 1), (len(days), 11, 5, 9, 16))
    (tmp_path / "train").mkdir()
    forecast = tmp_path / "train" / "dswrf_sfc_latlon_subset_19940101_20071231.nc"
    write_forecast(forecast, "Downward_Short-Wave_Rad_Flux", values, days)
    pd.DataFrame({"Date": days, "ACME": 1e6 * sun}).to_csv("train.csv", index=False)

    ((metrics, folder),) = run("experiment=paper_solar", "data.path=.")
    assert metrics["test_r2"] > 0.95
    assert len(pd.read_csv(folder / "predictions.csv")) == 15
    assert "forecast" in figures_in(folder)
