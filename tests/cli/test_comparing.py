import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import alpframe
from tests.cli.support import SMALL, UNTRACKED, artifacts, family

pytestmark = pytest.mark.slow


def test_the_comparison_holds_the_jobs_own_figures_and_can_be_rebuilt(command, store):
    outcome = command(f"-m {SMALL} extender=alp,nn seed=0,1 data.n_samples=2,80")
    parent, children = family(store)
    table = pd.read_csv(outcome.folder / "comparison.csv")
    scores = [
        json.loads((outcome.folder / f"{job}/metrics.json").read_text())["test_rmse"]
        for job in (4, 5)
    ]
    alp = table.set_index("method").loc["extender=alp"]
    assert (alp["mean"], alp.deviation) == pytest.approx((np.mean(scores), np.std(scores, ddof=1)))
    assert list(table.status) == ["FINISHED"] * 2 + ["FAILED"] * 4
    assert artifacts(store, parent) == {"comparison.csv", "comparison.html"}

    command(f"-m {SMALL} extender=lp")
    rebuilt = command(f"task=compare task.run={children[0].info.run_id}")
    assert rebuilt.status == 0
    assert rebuilt.out.partition("Results")[0] in outcome.out
    pd.testing.assert_frame_equal(pd.read_csv(rebuilt.folder / "comparison.csv"), table)
    assert "extender=lp" in command("task=compare").out


def test_there_must_be_something_to_compare(command, empty_store):
    assert "There is no MLflow store" in command("task=compare").err
    assert not list(Path().iterdir())
    Path("mlflow.db").write_bytes(empty_store.read_bytes())
    assert "has no sweep" in command("task=compare").err
    assert "No sweep has the run id" in command(f"task=compare task.run={'a' * 32}").err


def test_extensions_are_ranked_within_each_embedding(command):
    outcome = command(f"-m {UNTRACKED} task=extend data=swiss_roll embedder=dm,sc extender=alp,nn")
    table = pd.read_csv(outcome.folder / "comparison.csv")
    assert set(table.metric) == {"coordinate_error"}
    assert table.groupby("problem")["rank"].agg(list).to_dict() == {
        "extend on swiss_roll embedder=dm": [1, 2],
        "extend on swiss_roll embedder=sc": [1, 2],
    }
    assert not list(outcome.folder.glob(".cache*"))


def test_sweeps_merge_from_a_folder_and_the_store_by_any_metric(command, store):
    rng = np.random.default_rng(0)
    for name in ("a_b & 5%", "plain"):
        np.savetxt(f"{name}.csv", rng.normal(size=(60, 3)), delimiter=",")
    study = "-m 'data.path=*.csv' data.target=0 task.figures=false"
    first = command(f"{study} extender=alp,nn")
    parent, _ = family(store)
    summary = pd.read_csv(first.folder / "summary.csv")
    assert parent.data.metrics == {"best_mean_rank": summary.mean_rank[0]}
    assert summary.method[0] in parent.data.tags["best_method"]
    assert "Summary of test_rmse over 2 data sets" in parent.data.tags["mlflow.note.content"]
    assert {"summary.tex", "critical_difference.png"} < artifacts(store, parent)
    assert r"a\_b \& 5\% &" in (first.folder / "summary.tex").read_text()

    second = command(f"{study} extender=lp tracking.enabled=false")
    sources = f"'task.run=[\"{parent.info.run_id}\",{second.folder}]'"
    merged = command(f"task=compare {sources} task.metric=test_r2")
    runs = alpframe.load_study(first.folder, second.folder).runs
    ranks = runs.groupby("data_set").test_r2.rank(ascending=False).groupby(runs.method).mean()
    summary = pd.read_csv(merged.folder / "summary.csv", index_col="method")
    assert summary.mean_rank.to_dict() == ranks.to_dict()
    assert len(ranks) == 3


def test_a_sweep_of_maps_ends_with_their_facts(command):
    outcome = command(f"-m {UNTRACKED} task=embed data=swiss_roll embedder=dm,sc")
    table = pd.read_csv(outcome.folder / "comparison.csv", index_col="method")
    assert list(table.index) == ["embedder=dm", "embedder=sc"]
    assert table.n_components["embedder=dm"] == 10
    assert "smallest_cluster" in outcome.out
    assert "rank" not in outcome.out


def test_one_experiment_file_makes_a_whole_study_that_the_store_gives_back(command, store, tables):
    study = "experiment=study data.path=sets/[ad].csv candidate=nn seed=0 data.train_rows=20,40"
    assert "Unknown reference 'nn'" in command(f"{study} extender=alp,ridge").err
    assert not Path("multirun").exists()

    folder = command(f"{study} extender=nn,alp").folder
    parent, children = family(store)
    figures = {"reference.pdf", "critical_difference.pdf", "test_rmse_by_data.train_rows.pdf"}
    assert figures < artifacts(store, parent)
    assert "on its training rows: smoother of alp." in (folder / "summary.tex").read_text()
    written = pd.read_csv(folder / "summary.csv")
    assert set(written.reference) == {"extender=nn"}

    again = alpframe.load_study()
    np.testing.assert_allclose(again.summary().gap, written.gap)
    runs = again.runs.set_index("run_id")
    for run in (child for child in children if child.data.params["extender"] == "alp"):
        row, tags = runs.loc[run.info.run_id], run.data.tags
        assert (row.command, row["chosen.extender.smoother"]) == (
            tags["command"],
            tags["chosen.extender.smoother"],
        )
        assert row.n_train == row["data.train_rows"]
