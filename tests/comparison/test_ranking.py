import numpy as np
import pytest
from scipy import stats

from alpframe.comparison import as_text, compare
from alpframe.comparison.cells import with_spread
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


def test_a_title_leaves_out_the_keys_that_come_with_its_data_set():
    rankings = compare([run(1.0, data__noise=0.1), run(1.0, data="diabetes")]).rankings
    assert [ranking.title for ranking in rankings] == ["fit on sine", "fit on diabetes"]


def test_the_terminal_table():
    records = [run(1.0), run(3.0, seed=1), run(2.0, extender="nn"), run(6.0, extender="nn", seed=1)]
    assert as_text(compare(records)).splitlines() == [
        "fit on sine",
        "  rank  method        seeds  test_rmse  vs best",
        "  1     extender=alp  2      2.0 ± 1.4",
        "  2     extender=nn   2      4.0 ± 2.8  +2.0 ± 1.0",
        "",
        "alp leads on sine: its test_rmse is 50% lower than that of nn, the next best, but seeds "
        "that all give the same gap cannot rule out chance.",
    ]


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [
        (54.3217, 1.234, "54.3 ± 1.2"),
        (0.123456, 0.000996, "0.1235 ± 0.0010"),
        (123456.0, 4321.0, "123500 ± 4300"),
        (1.2341e-7, 4e-9, "(1.234 ± 0.040)e-07"),
        (-0.001, 1.0, "0.0 ± 1.0"),
        (0.75, 1e-17, "0.75 ± 0"),
        (1 / 3, None, "0.3333"),
    ],
)
def test_digits_follow_the_uncertainty(value, spread, text):
    assert with_spread(value, spread) == text


def test_runs_that_differ_only_in_keys_without_effect_are_ranked_once():
    records = [
        run(score, extender=extender, kernel=kernel, kernel__metric=kernel)
        for score, extender, kernel in [
            (1, "alp", "a"),
            (3, "alp", "b"),
            (2, "nn", "a"),
            (2, "nn", "b"),
        ]
    ]
    for record in records[2:]:
        record.ineffective = ["kernel"]
    study = compare(records)
    assert labels(study.rankings[0]) == [
        (1, "extender=alp kernel=a"),
        (2, "extender=nn"),
        (3, "extender=alp kernel=b"),
    ]
    assert len(study.runs) == 4
    unmarked = run(2, extender="nn", kernel="a", kernel__metric="a")
    assert len(compare([*records, unmarked]).rankings[0].methods) == 3


def test_any_metric_ranks_in_its_own_direction():
    records = [run(1.0), run(2.0, extender="nn"), run(3.0, extender="lp")]
    for record, value in zip(records, [0.2, 0.9], strict=False):
        record.metrics |= dict.fromkeys(["test_r2", "test_mine", "n_levels"], value)
    records[0].higher_is_better = {"test_mine": True}
    winners = {"test_r2": "nn", "test_mine": "nn", "n_levels": "alp", "+n_levels": "nn"}
    for metric, winner in winners.items():
        first, _, last = labels(compare(records, metric).rankings[0])
        assert (first, last) == ((1, f"extender={winner}"), (None, "extender=lp"))
    assert compare(records).summary("test_r2").method[0] == "extender=nn"
    with pytest.raises(ValueError, match=r"'test_rmes'.*test_rmse"):
        compare(records, "test_rmes")


def test_a_search_is_ranked_by_its_objective():
    records = [run(1.0, extender__mu=2), run(2.0, extender__mu=3)]
    for record, objective in zip(records, [5.0, 4.0], strict=True):
        record.metrics["validation_error"], record.ranked_by = objective, "validation_error"
    (ranking,) = compare(records).rankings
    assert labels(ranking)[0] == (1, "extender.mu=3")
    assert (ranking.metric, ranking.other_metrics) == ("validation_error", ["test_rmse"])


def test_on_a_given_map_recall_ranks_and_the_kernel_is_part_of_the_method():
    given = {"metric": "recall", "task": "extend", "embedder": "given"}
    records = [run(0.3, kernel="gaussian", **given), run(0.4, kernel="knn", **given)]
    records[0].metrics["test_rmse"] = 1.0
    (ranking,) = compare(records).rankings
    assert labels(ranking) == [(1, "kernel=knn"), (2, "kernel=gaussian")]


def test_the_coordinates_extender_is_a_method_and_alignment_stands_beside_the_error():
    extend = {"metric": "coordinate_error", "task": "extend", "embedder": "dm"}
    records = [run(0.3, embedder__extender=name, **extend) for name in ("nystrom", "mode")]
    records[0].metrics["alignment_error"] = 0.1
    _, heading, *rows = as_text(compare(records)).split("\n\n")[0].splitlines()
    assert "coordinate_error  alignment_error  vs best" in heading
    assert len(rows) == 2


def test_maps_have_no_score_and_are_listed_with_their_facts():
    records = [run(n, "n_components", task="embed", embedder=f"e{n}") for n in (2, 3)]
    study = compare(records)
    assert as_text(study).splitlines()[1:] == [
        "  method       seeds  n_components",
        "  embedder=e2  1      2",
        "  embedder=e3  1      3",
    ]
    assert study.summary().empty


def test_sweeps_merge_though_they_spell_a_path_differently_or_lack_a_key():
    records = [
        run(1.0, data__path="a.csv"),
        run(2.0, data__path="/b/a.csv", data__max_rows="null", note="x"),
    ]
    (ranking,) = compare(records).rankings
    assert labels(ranking) == [(1, "extender=alp"), (2, "note=x")]


def test_the_frame_of_runs_has_typed_keys_and_metrics():
    runs = compare([run(1.0, extender__mu=1.5), run(2.0, seed=1, extender__mu=2)]).runs
    assert runs[["seed", "extender.mu", "test_rmse", "extender"]].to_numpy().tolist() == [
        [0, 1.5, 1.0, "alp"],
        [1, 2.0, 2.0, "alp"],
    ]


def test_wrappers_and_inner_keys_name_a_method():
    wraps = ["null", "conformal", "[learned_metric,conformal]"]
    study = compare([run(score, wrap=wrap) for score, wrap in enumerate(wraps)])
    names = ["extender=alp", "extender=alp wrap=conformal", f"extender=alp wrap={wraps[2]}"]
    assert [label for _, label in labels(study.rankings[0])] == names
    for short, label in zip(["alp", "alp+conformal"], names, strict=False):
        assert study.summary(reference=short).reference[0] == label

    # Each inner extender has one value of mu, so that mu sets none apart.
    records = [
        run(mu, extender="conformal", extender__extender=name, extender__extender__mu=mu)
        for name, mu in [("alp", 2), ("lp", 3)]
    ]
    assert compare(records).verdicts[0].startswith("alp+conformal leads")
