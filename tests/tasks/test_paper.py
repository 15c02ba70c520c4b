"""The paper's experiments, through the command."""

import json

import numpy as np
import pandas as pd
import pytest

from alpframe.cli import main
from tests.data.test_solar import write_forecast

pytestmark = pytest.mark.slow


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command, and return each job's metrics with its folder, in order."""
    monkeypatch.chdir(tmp_path)

    def run_command(*arguments):
        assert main([*arguments, "tracking.enabled=false"]) == 0
        files = sorted(tmp_path.rglob("metrics.json"))
        return [(json.loads(file.read_text()), file.parent) for file in files]

    return run_command


def figures_in(folder):
    return {path.stem for path in folder.glob("*.png")}


def test_sine_takes_the_papers_seven_and_six_levels_as_exact_loocv_does(run):
    jobs = run("experiment=paper_sine", "seed=0,1,2,3,4", "task.figures=false")
    assert [metrics["n_levels"] for metrics, _ in jobs] == [7] * 5 + [6] * 5
    assert [metrics["exact_loocv_n_levels"] for metrics, _ in jobs] == [7] * 5 + [6] * 5
    # Uniform noise in ±δ has deviation δ/√3, which no prediction can beat.
    for (metrics, _), noise in zip(jobs, [0.05] * 5 + [0.25] * 5, strict=True):
        assert 1 < metrics["test_rmse"] / (noise / 3**0.5) < 1.2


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
