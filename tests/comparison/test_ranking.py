import numpy as np
import pytest
from scipy import stats

from alpframe.comparison import as_text, compare
from alpframe.tracking import Record


def run(score, metric="test_rmse", status="FINISHED", digest="d", **params):
    params = {"task": "fit", "data": "sine", "extender": "alp", "seed": 0} | params
    params = {key.replace("__", "."): str(value) for key, value in params.items()}
    return Record("job", params, status, digest, {metric: score})


def labels(ranking):
    return [(method.rank, method.label) for method in ranking.methods]


def test_means_deviations_and_paired_differences_match_scipy():
    rng = np.random.default_rng(0)
    alp, nn = rng.normal(1, 0.1, 5), rng.normal(2, 0.1, 5)
    records = [run(score, extender="nn", seed=seed) for seed, score in enumerate(nn)]
    records += [run(alp[seed], seed=seed) for seed in rng.permutation(5)]
    (ranking,) = compare(records).rankings
    best, second = ranking.methods
    assert labels(ranking) == [(1, "extender=alp"), (2, "extender=nn")]
    assert (best.mean, best.deviation, best.gap) == pytest.approx(
        (alp.mean(), alp.std(ddof=1), None)
    )
    assert second.gap == pytest.approx(nn.mean() - alp.mean())
    assert second.gap / second.gap_error == pytest.approx(stats.ttest_rel(nn, alp).statistic)


def test_high_accuracy_wins_and_ties_share_a_rank():
    scores = {"lp": 0.5, "alp": 0.9, "nn": 0.9}
    records = [run(score, "test_accuracy", extender=name) for name, score in scores.items()]
    assert [rank for rank, _ in labels(compare(records).rankings[0])] == [1, 1, 3]


def test_a_method_that_missed_the_hard_seed_cannot_win():
    records = [run(1.0), run(9.0, seed=1), run(2.0, extender="nn")]
    failed = run(0.0, status="FAILED", extender="nn", seed=1)
    comparison = compare([*records, failed])
    assert labels(comparison.rankings[0]) == [(1, "extender=alp"), (None, "extender=nn")]
    assert comparison.rankings[0].methods[1].gap == 1.0
    assert comparison.unfinished == [failed]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"data": "diabetes"}),
        ({}, {"task": "predict"}),
        ({}, {"digest": "changed"}),
        ({}, {"metric": "test_accuracy", "digest": "labels"}),
        ({"data__noise": 0.1}, {"data__noise": 0.2}),
        ({"data__test_size": 0.1}, {"data__test_size": 0.2}),
        ({"data__path": "a"}, {"data__path": "a", "seed": 1, "digest": "changed"}),
        (
            {"metric": "coordinate_error", "task": "extend", "embedder": "dm"},
            {"metric": "coordinate_error", "task": "extend", "embedder": "sc"},
        ),
    ],
)
def test_different_problems_are_never_ranked_together(first, second):
    rankings = compare([run(1.0, **first), run(2.0, extender="nn", **second)]).rankings
    assert [len(ranking.methods) for ranking in rankings] == [1, 1]
    assert rankings[0].title != rankings[1].title


def test_preparation_is_part_of_the_method_and_synthetic_data_follow_the_seed():
    records = [
        run(score, data__standardize=flag, seed=seed, digest=str(seed))
        for score, flag in [(1.0, "true"), (2.0, "false")]
        for seed in range(2)
    ]
    (ranking,) = compare(records).rankings
    assert labels(ranking) == [(1, "data.standardize=true"), (2, "data.standardize=false")]


def test_labels_hold_only_what_varies():
    records = [
        run(1.0, extender__mu=2, extender__max_levels=9),
        run(2.0, extender__mu=3, extender__max_levels=9),
        run(3.0, extender="lp", extender__mu=2, extender__max_levels=5),
    ]
    assert [label for _, label in labels(compare(records).rankings[0])] == [
        "extender=alp extender.mu=2",
        "extender=alp extender.mu=3",
        "extender=lp",
    ]


def test_the_terminal_table():
    records = [run(1.0), run(3.0, seed=1), run(2.0, extender="nn"), run(6.0, extender="nn", seed=1)]
    assert as_text(compare(records)).splitlines() == [
        "fit on sine",
        "  rank  method        seeds  test_rmse  vs best",
        "  1     extender=alp  2      2.0 ± 1.4",
        "  2     extender=nn   2      4.0 ± 2.8  +2.0 ± 1.0",
    ]
