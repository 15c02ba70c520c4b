"""Defaults that follow from other choices, and the estimators that a config builds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import alpframe
from alpframe.running.config.settings import preflight
from alpframe.running.request import parser, requested
from alpframe.tracking.record import flatten
from tests.cli.support import QUIET


def settings(line):
    with requested(parser().parse_intermixed_args(line.split())) as request:
        return preflight(request.compose()[0])


def holds(line, expected):
    found = flatten(settings(line).describe())
    wanted = dict(pair.split("=") for pair in expected.split())
    assert {key: found.get(key) for key in wanted} == wanted


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "",
            "embedder=dm embedder.sigma=adaptive embedder.n_components=10 embedder.alpha=0.5 "
            "kernel=gaussian extender=nn embedder.extender=nystrom",
        ),
        ("data.path=a.csv embedder.alpha=1", "data=file embedder.alpha=1.0"),
        ("extender=alp", "extender=alp embedder.extender=null"),
        ("extender=alp embedder.extender=nn", "extender=alp embedder.extender=nn"),
        ("embedder.sigma=median", "kernel=gaussian embedder.sigma=median"),
        ("embedder.delta=0.3", "embedder.n_components=null"),
        ("embedder=sc", "embedder.n_clusters=3 embedder.extender=nystrom"),
        ("data.coordinates=X_umap", "embedder=given embedder.extender=mode kernel=gaussian"),
        ("embedder=given data.coordinates=a extender=nn", "embedder.extender=null"),
    ],
)
def test_a_map_has_defaults_of_its_own_and_the_user_has_the_last_word(line, expected):
    holds(f"task=embed {line}", expected)


def test_other_tasks_keep_their_defaults():
    holds(
        "task=extend embedder=dm",
        "embedder.sigma=median kernel=gaussian extender=alp embedder.extender=null",
    )


def test_a_key_of_ones_own_may_resemble_a_newer_key():
    holds("+cores=4", "cores=4 scores=null")


def test_what_a_file_gives_counts_as_given():
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/map.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /task: embed\n  - override /extender: alp\n"
        "embedder: {n_components: 4}\ndata: {path: a.csv}\n"
    )
    holds(
        "--config-dir mine experiment=map",
        "data=file embedder=dm embedder.n_components=4 embedder.sigma=adaptive extender=alp "
        "embedder.extender=null",
    )


@pytest.mark.slow
def test_the_coordinates_have_their_own_extender_or_share_the_targets_keys():
    job = settings("embedder=dm extender.mu=3 embedder.extender=lp").job()
    assert (type(job.embedder.extender), job.embedder.extender.mu) == (alpframe.LaplacianPyramid, 2)
    assert job.extender.mu == 3
    assert (
        settings("embedder=dm extender.mu=3 embedder.extender=alp").job().embedder.extender.mu == 3
    )


def test_a_datasets_own_key_wins_over_a_shared_one():
    @alpframe.register("dataset", "capped")
    def capped(max_rows: int = 7): ...

    job = settings("data=capped data.max_rows=9").job()
    assert (job.params, job.options.max_rows) == ({"max_rows": 9}, None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        "extender=alp task.validation_folds=3",
        "extender=nn",
        "embedder=dm embedder.n_components=3 extender=alp",
        "embedder=dm embedder.n_components=3 extender=nn",
    ],
)
def test_precomputed_distances_give_what_the_points_give(method):
    X = np.random.default_rng(0).normal(size=(60, 2)) * [1, 3]
    y = np.sin(X[:, 0]) + X[:, 1]
    pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv("points.csv", index=False)
    pd.DataFrame(cdist(X, X)).add_prefix("to").assign(y=y).to_csv("distances.csv", index=False)
    common = [*method.split(), "data.target=y", *QUIET]
    points = alpframe.run("data.path=points.csv", "data.standardize=false", *common)
    distances = alpframe.run("data.path=distances.csv", "kernel.metric=precomputed", *common)
    for name in {"test_rmse", "validation_error"} & points.metrics.keys():
        assert distances.metrics[name] == pytest.approx(points.metrics[name], rel=1e-5)


def test_an_extender_that_needs_features_refuses_distances(puppet):
    with pytest.raises(ValueError, match="extender=puppet cannot work on precomputed distances"):
        settings("extender=puppet kernel.metric=precomputed")
