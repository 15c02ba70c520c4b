"""Which jobs a sweep's words make."""

from pathlib import Path

import pytest

import alpframe
from tests.cli.support import QUICK, QUIET


def column(study, key):
    return [float(value) for value in study.runs[key]]


def folders(below):
    return sorted(str(path.parent.relative_to(below)) for path in Path(below).rglob("run.json"))


@pytest.mark.slow
def test_each_job_resolves_its_own_interpolations():
    study = alpframe.sweep(
        *("+k=2,3,4", "extender.mu=${k}", "seed=${hydra.job.num}", *QUICK),
        *("hydra.sweep.dir=${hydra.job.name}/k${k}", "hydra.sweep.subdir=s${seed}_${hydra.job.id}"),
    )
    assert (column(study, "extender.mu"), column(study, "seed")) == ([2, 3, 4], [0, 1, 2])
    assert folders("alpframe") == ["k2/s0_0", "k3/s1_1", "k4/s2_2"]


@pytest.mark.slow
def test_hydras_name_for_a_jobs_folder():
    subdir = "hydra.sweep.subdir=${hydra.job.override_dirname}"
    excluded = f"[{','.join(word.partition('=')[0] for word in QUICK)}]"
    excluding = f"hydra.job.config.override_dirname.exclude_keys={excluded}"
    alpframe.sweep("seed=0,1", "hydra.sweep.dir=here", subdir, excluding, *QUICK)
    assert folders("here") == ["seed=0", "seed=1"]


@pytest.mark.slow
def test_a_sweep_in_yaml_keeps_its_interpolations():
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/tied.yaml").write_text(
        "# @package _global_\nlisted: 2,3\n"
        "hydra:\n  sweeper:\n    params:\n      seed: ${listed}\n      extender.mu: ${seed}\n"
    )
    study = alpframe.sweep("--config-dir=mine", "experiment=tied", *QUICK)
    assert column(study, "extender.mu") == [2, 3]


@pytest.mark.slow
def test_a_key_applies_to_the_swept_choices_that_have_it():
    words = ("extender=nn,alp,nystrom", "extender.mu=2,3", "extender.n_neighbors=4")
    study = alpframe.sweep(*words, *QUICK)
    assert [record.name for record in study.records] == [
        "extender=nn",
        "extender=alp extender.mu=2",
        "extender=alp extender.mu=3",
        "extender=nystrom",
    ]
    assert study.records[0].metrics["n_neighbors"] == 4


@pytest.mark.slow
def test_a_pattern_is_one_data_set_for_each_file(tables):
    words = ("data.target=y", "extender=alp,nn", *QUIET)
    study = alpframe.sweep("data.path=sets/*.csv", *words)
    names = [f"data={stem} extender={x}" for stem in ("a", "b, é & 5%", "d") for x in ("alp", "nn")]
    assert [record.name for record in study.records] == names
    alone = alpframe.run("data.path=sets/b, é & 5%.csv", "data.target=y", *QUIET)
    assert study.records[2].metrics["test_rmse"] == alone.metrics["test_rmse"]
    assert study.summary().mean_rank.sum() == pytest.approx(3)
    with pytest.raises(ValueError, match="add -m"):
        alpframe.run("data.path=sets/*.csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("value", "stems"),
    [
        ("sets/[ad].csv", ["a", "d"]),
        ("**/d.*,sets/a.csv", ["d", "a"]),
        ("sets/?.c*,sets/a*", ["a", "d"]),
        ("sets/b*", ["b, é & 5%"]),
    ],
)
def test_other_patterns(tables, value, stems):
    study = alpframe.sweep(f"data.path={value}", "data.target=y", "extender=nn", *QUIET)
    assert [record.data_name for record in study.records] == stems
