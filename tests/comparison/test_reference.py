"""Every method against one reference, and the verdict, against plain SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from alpframe.comparison import compare
from alpframe.comparison.contrasts import over_seeds
from alpframe.comparison.latex import as_latex
from tests.comparison.records import NAMES, by_method, holm, job, jobs


def errors(n_sets, skills=(1.0, 0.7, 1.5, 1.02), noise=0.1):
    rng = np.random.default_rng(0)
    units = 10.0 ** rng.integers(-3, 5, (n_sets, 1))
    return units * np.array(skills) * rng.lognormal(0, noise, (n_sets, len(skills)))


def test_holm_corrects_only_for_the_comparisons_with_the_reference():
    logs = dict(zip(NAMES, np.log(errors(12)).T, strict=True))
    table = by_method(compare(jobs(errors(12))), reference="alp")
    expected = holm({x: stats.wilcoxon(logs[x], logs["alp"]).pvalue for x in NAMES[1:]})
    assert_allclose(table.p_value[NAMES], [np.nan, *(expected[x] for x in NAMES[1:])])
    assert (table.gap["alp"], set(table.reference)) == (0, {"extender=alp"})


@pytest.mark.parametrize("metric", ["test_rmse", "test_accuracy"])
@pytest.mark.parametrize("n_sets", [6, 11])
def test_the_interval_holds_just_the_gaps_that_the_test_does_not_reject(metric, n_sets):
    scores = errors(n_sets)[:, :2]
    row = by_method(compare(jobs(scores, metric=metric)), reference="alp").loc["cvlp"]
    gaps, ends = np.diff(scores).ravel(), row[["gap_low", "gap", "gap_high"]].to_numpy(float)
    if metric == "test_rmse":
        gaps, ends = np.diff(np.log(scores)).ravel(), np.log1p(ends)
    low, middle, high = ends
    shifts = [low - 1e-9, low + 1e-9, high - 1e-9, high + 1e-9]
    assert [stats.wilcoxon(gaps - x).pvalue < 0.05 for x in shifts] == [True, False, False, True]
    assert stats.wilcoxon(gaps - middle).pvalue > 0.9


def test_a_reference_needs_fewer_data_sets_than_all_pairs_do():
    study = compare(jobs(errors(7, (1, 2, 3, 4))))
    assert "only on 8 or more" in study.summary().attrs["notes"][0]
    against = study.summary(reference="nn")
    assert against.attrs["notes"] == []
    assert against.p_value.max() == pytest.approx(3 * 2 / 2**7)


def test_five_data_sets_give_a_gap_and_no_interval():
    row = by_method(compare(jobs([[2.0, 1.0]] * 5)), reference="alp").loc["cvlp"]
    assert row.gap == pytest.approx(-0.5)
    assert np.isnan([row.gap_low, row.gap_high]).all()


def test_one_failure_or_perfect_score_does_not_swamp_the_gap():
    records = jobs([[2.0, 1.0]] * 9 + [[2.0, 0.0], [0.0, 0.0]])
    records[1].status = "FAILED"
    assert by_method(compare(records), reference="alp").gap["cvlp"] == pytest.approx(-0.5)


def test_on_one_data_set_the_test_allows_for_the_rows_that_splits_share():
    scores = np.random.default_rng(0).normal([[10], [9]], 0.3, (2, 5))
    records = jobs(scores[None], data__test_size=0.2)
    gaps = np.log(scores[1] / scores[0])
    error = gaps.std(ddof=1) * np.sqrt(1 / 5 + 0.2 / 0.8)
    row = by_method(compare(records), reference="alp").loc["cvlp"]
    assert row.p_value == pytest.approx(2 * stats.t.cdf(gaps.mean() / error, 4))
    interval = np.array(stats.t.interval(0.95, 4, gaps.mean(), error))
    assert_allclose([row.gap_low, row.gap_high], np.expm1(interval))

    for record in records:  # synthetic data, drawn anew for each seed
        record.digest = record.params["seed"]
        del record.params["data.path"]
    contrast = over_seeds(compare(records).rankings[0], "extender=cvlp", "extender=alp")
    assert contrast.p_value == pytest.approx(stats.ttest_rel(*np.log(scores)).pvalue)


SEEDS = [[[10, 11, 12, 10], [5, 5.6, 6.1, 4.8]]]


@pytest.mark.parametrize(
    ("records", "reference", "parts"),
    [
        (jobs([[2, 1]] * 8), None, ["cvlp leads over 8 data sets", "50% lower", "is more than"]),
        (jobs([[2, 1]] * 3), None, ["but 3 data sets are too few to rule out chance."]),
        (jobs([[2, 1]] * 5 + [[1, 2]] * 3), None, ["which may be chance"]),
        (jobs([[2, 1, 4]] * 8), "lp", ["75% lower than that of lp, the reference"]),
        (jobs([[2, 1, 4]] * 8), "cvlp", ["50% lower than that of alp, the next best"]),
        (jobs([[2, 1, 4]] * 8 + [[1.1, 1, 0.01]] * 2), None, ["its lead over lp may be chance"]),
        (jobs([[0.8, 0.9]] * 8, metric="test_accuracy"), None, ["typically 0.1 higher"]),
        (jobs([[1, 2], [2, 1]]), None, ["alp and cvlp tie for the lead over 2 data sets."]),
        (
            jobs([[1, 1, 2]] * 7),
            "cvlp",
            ["tie", "cvlp's test_rmse is typically 50% lower", "is more"],
        ),
        (jobs([[1, 1.01], [1, 1.01], [2, 1]]), None, ["alp leads", "by mean rank alone"]),
        (jobs([[2, 1]]), None, ["cvlp leads on 0", "but one seed cannot"]),
        (jobs(SEEDS), None, ["50% lower", "more than chance on these data"]),
        (jobs(SEEDS, data__split="chronological"), None, ["one set of test rows cannot"]),
        (jobs([[[2, 2], [1, 1]]]), None, ["seeds that all give the same gap cannot"]),
        ([job(0, "alp", 1), job(0, "nn", 0, status="FAILED")], None, ["on 0, ahead of nn"]),
    ],
)
def test_the_verdict_claims_no_more_than_the_runs_show(records, reference, parts):
    (verdict,) = compare(records, reference=reference).verdicts
    assert [part for part in parts if part not in verdict] == []


def test_variants_of_one_data_set_are_never_more_than_chance():
    records = [
        job(0, name, score, data__test_size=size / 10)
        for size in range(1, 9)
        for name, score in [("alp", 2), ("nn", 1)]
    ]
    assert "variants of one data set cannot rule out chance" in compare(records).verdicts[0]


def test_a_reference_is_named_in_full_in_short_or_by_a_part():
    records = [job(0, "alp", mu, extender__mu=mu) for mu in (2, 3)] + [job(0, "nn", 1)]
    study = compare(records)
    for name in ("extender=alp extender.mu=3", "alp mu=3", "mu=3"):
        assert set(study.summary(reference=name).reference) == {"extender=alp extender.mu=3"}
    with pytest.raises(ValueError, match="fits several methods: alp mu=2, alp mu=3"):
        study.summary(reference="alp")
    with pytest.raises(ValueError, match="Did you mean 'nn'"):
        study.summary(reference="knn")


def test_a_reference_without_a_rank_is_said_to_have_none():
    study = compare([*jobs([[1, 2]] * 3), job(0, "nn", 1)], reference="nn")
    assert "The reference, extender=nn, has no rank here" in study.summary().attrs["notes"][0]


def test_the_latex_table_and_the_figure_have_the_gap_and_its_interval():
    halves = [[2, x] for x in (0.8, 0.9, 1, 1, 1.1, 1.2)]
    study = compare(jobs(halves), reference="alp")
    lines = as_latex(study.summaries).splitlines()
    assert r"cvlp & 1.00 & 6 & $-$50\% & $-$60\% to $-$40\% & 6/0 & 0.031 & 18 \\" in lines
    (axes,) = study.gaps().axes
    assert_allclose(axes.lines[1].get_xdata(), [0.4, 0.6])
    assert_allclose(np.sort(axes.collections[0].get_offsets()[:, 0]), np.array(halves)[:, 1] / 2)


def test_methods_with_intervals_are_also_compared_by_those():
    records = jobs([[1, 2, 3]] * 2)
    for record, (coverage, score) in zip(
        [*records[:2], *records[3:5]], [(0.9, 4), (0.8, 2), (1.0, 80), (0.7, 10)], strict=True
    ):
        record.metrics |= {"interval_coverage": coverage, "interval_score": score}
    study = compare(records)
    assert_allclose(by_method(study).interval_coverage, [0.95, 0.75, np.nan])
    assert_allclose(by_method(study).interval_score_ratio, [4, 1, np.nan])
    assert "interval_coverage  interval_score" in repr(study)
