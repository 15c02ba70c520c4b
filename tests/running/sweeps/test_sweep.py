import itertools
from pathlib import Path

import pandas as pd
import pytest

from alpframe import AdaptiveLaplacianPyramid
from tests.cli.support import QUIET, SMALL, UNTRACKED, family, statuses


@pytest.mark.slow
def test_every_combination_runs_on_real_data_under_one_parent(command, store, real_data):
    outcome = command(
        "-m extender=lp,alp,nystrom,nn kernel=gaussian,knn embedder=none,dm,sc data=file "
        f"data.path={real_data('winequality-red.csv')} data.target=quality "
        "data.test_size=0.7 task.figures=false"
    )
    parent, children = family(store)
    grid = itertools.product(
        ["lp", "alp", "nystrom", "nn"], ["gaussian", "knn"], ["none", "dm", "sc"]
    )
    names = sorted("extender={} kernel={} embedder={}".format(*choice) for choice in grid)
    assert (outcome.status, parent.info.status) == (0, "FINISHED")
    common = children[0].data.tags["unswept"]
    assert common.endswith(".csv data.target=quality data.test_size=0.7")
    assert statuses(children) == [(f"{name} {common}", "FINISHED") for name in names]
    for run in children:
        if run.data.params["extender"] in ("alp", "nn"):
            assert len(store.get_metric_history(run.info.run_id, "loocv_rmse")) > 1


@pytest.mark.slow
def test_one_failure_loses_no_other_job(command, store):
    outcome = command(f"-m {SMALL} data.n_samples=2,50")
    parent, children = family(store)
    assert (outcome.status, parent.info.status) == (1, "FAILED")
    assert statuses(children) == [("data.n_samples=2", "FAILED"), ("data.n_samples=50", "FINISHED")]
    assert f"Failed: {children[0].data.tags['error']}\n  data.n_samples=2\n" in outcome.out


@pytest.mark.slow
def test_a_key_may_belong_to_the_swept_choices_only(command):
    assert command(f"-m {UNTRACKED} embedder=dm,sc embedder.sigma=0.5").status == 0


@pytest.mark.slow
def test_jobs_share_an_embedding_and_fit_no_extender_but_their_own(command, monkeypatch):
    monkeypatch.setattr(AdaptiveLaplacianPyramid, "fit", None)
    Path("counted.py").write_text(
        "import alpframe\n"
        "@alpframe.register('embedder', 'counted')\n"
        "class Counted(alpframe.Embedder):\n"
        "    def __init__(self, extender=None): self.extender = extender\n"
        "    def embed(self, X): return print('embedding') or X\n"
    )
    monkeypatch.setenv("ALPFRAME_PLUGINS", "counted.py")
    outcome = command(f"-m {UNTRACKED} embedder=counted extender=lp,nystrom,nn")
    assert (outcome.status, outcome.out.count("embedding\n")) == (0, 1)


@pytest.mark.slow
def test_a_warning_of_every_job_is_one_line(command):
    Path("twice.csv").write_text("x,y\n" + "".join(f"{n},{n * n}\n" for n in range(20)) * 2)
    line = "data=file data.path=twice.csv data.target=y task.figures=false tracking.enabled=false"
    lines = command(f"-m {line} extender=alp,nn").err.splitlines()
    (warning,) = [line for line in lines if "repeat another" in line]
    assert warning.startswith("Warning: ")


def test_a_note_names_its_data_set_among_several(command, tables):
    pd.read_csv("sets/d.csv").assign(same=1).to_csv("sets/d.csv", index=False)
    shown = command(f"-m data.path=sets/?.csv data.target=y extender=nn {' '.join(QUIET)}").out
    assert "\nd: Dropped 1 column" in shown
