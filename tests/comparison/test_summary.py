"""The summary across data sets, against plain SciPy."""

import math
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from alpframe.comparison import compare, headline
from alpframe.comparison.sheet import pairs_frame
from alpframe.comparison.significance import cliques, data_sets_needed, holm_p_values
from alpframe.tracking import Record
from tests.comparison.records import NAMES, by_method, holm, job, jobs


@pytest.fixture
def errors():
    """Fifteen data sets in very different units."""
    rng = np.random.default_rng(0)
    skill = np.array([1.1, 1.0, 1.5, 1.15])[:, None] * rng.lognormal(0, 0.12, (15, 4, 1))
    return 10.0 ** rng.integers(-3, 5, (15, 1, 1)) * skill * rng.lognormal(0, 0.05, (15, 4, 3))


def test_ranks_wins_ratios_and_p_values_match_scipy(errors):
    means = errors.mean(axis=2)
    study = compare(jobs(errors))
    table = by_method(study)
    assert table.mean_rank.is_monotonic_increasing
    assert_allclose(table.mean_rank[NAMES], stats.rankdata(means, axis=1).mean(axis=0))
    assert list(table.wins[NAMES]) == list(np.bincount(means.argmin(axis=1), minlength=4))
    assert_allclose(table.ratio_to_best[NAMES], stats.gmean(means / means.min(1, keepdims=True)))
    assert_allclose(table.seconds, 45)

    logs = dict(zip(NAMES, np.log(means).T, strict=True))
    expected = holm(
        {(a, b): stats.wilcoxon(logs[a], logs[b]).pvalue for a, b in combinations(table.index, 2)}
    )
    assert_allclose(table.p_value[1:], [expected["cvlp", name] for name in table.index[1:]])
    pairs = pairs_frame(study.summaries)
    assert_allclose(pairs.p_value, [expected[pair] for pair in combinations(table.index, 2)])
    assert study.summary().attrs["notes"] == []


def test_accuracies_rank_downwards_and_are_tested_on_their_differences():
    accuracy = np.random.default_rng(0).uniform(0.5, 0.8, (9, 2)) + np.array([0, 0.15])
    table = by_method(compare(jobs(accuracy, metric="test_accuracy")))
    assert list(table.index) == ["cvlp", "alp"]
    assert table.p_value["alp"] == pytest.approx(stats.wilcoxon(*accuracy.T).pvalue)
    assert table.ratio_to_best["alp"] == pytest.approx(
        stats.gmean(accuracy.max(axis=1) / accuracy[:, 0])
    )


def test_many_seeds_do_not_make_up_for_few_data_sets():
    scores = np.array([1, 2])[:, None] + np.random.default_rng(0).uniform(0, 0.1, (3, 2, 30))
    study = compare(jobs(scores))
    assert by_method(study).p_value["cvlp"] == 0.25
    assert "Too few data sets to tell: the tests can part 2 methods only on 6" in repr(study)


@pytest.mark.parametrize("n_methods", [2, 3, 6])
def test_the_number_of_data_sets_that_is_asked_for_just_suffices(n_methods):
    needed = data_sets_needed(math.comb(n_methods, 2))
    losses = np.arange(n_methods) * np.arange(1.0, needed + 1)[:, None]
    absolute = np.zeros(needed, dtype=bool)
    assert holm_p_values(losses, absolute)[0, 1] < 0.05
    assert holm_p_values(losses[1:], absolute[1:])[0, 1] >= 0.05


def test_ties_and_perfect_scores():
    table = by_method(compare(jobs([[0.0, 0.0, 1.0], [2.0, 2.0, 3.0]])))
    assert (list(table.mean_rank), list(table.wins)) == ([1.5, 1.5, 3], [2, 2, 0])
    assert (table.p_value["cvlp"], table.ratio_to_best["cvlp"]) == (1, 1)
    assert np.isnan(table.ratio_to_best["lp"])


@pytest.mark.parametrize("failure", [{"status": "FAILED"}, {}])
def test_a_failure_or_a_score_of_nan_ranks_last(failure):
    records = [*jobs([[1.0, 2.0]] * 2), job(2, "alp", np.nan, **failure), job(2, "cvlp", 9.0)]
    study = compare(records)
    table = by_method(study)
    assert_allclose(table.mean_rank, [4 / 3, 5 / 3])
    assert list(table.data_sets) == [2, 3]
    assert np.isnan(table.ratio_to_best["alp"])
    assert "extender=alp failed on 2, and ranks last there." in repr(study)


def test_methods_that_fail_on_different_seeds_both_rank_last():
    records = jobs(np.array([1000.0, 1.0])[:, None] * np.ones((2, 2, 3)))
    for record in records:
        if (record.params["extender"], record.params["seed"]) in [("alp", "0"), ("cvlp", "1")]:
            record.status = "FAILED"
    for listed in (records, records[::-1]):
        study, parent = compare(listed), Record("sweep", {})
        assert {method.rank for x in study.rankings for method in x.methods} == {None}
        table = by_method(study)
        assert (list(table.mean_rank), list(table.wins)) == ([1.5, 1.5], [0, 0])
        headline(study, parent)
        assert (parent.tags, parent.metrics) == ({"jobs": "4 failed of 12"}, {})


@pytest.mark.parametrize("seed", range(30))
def test_nothing_depends_on_the_order_of_the_runs(seed):
    rng = np.random.default_rng(seed)
    records = jobs(rng.integers(1, 4, (3, 3, 2)) / 10)
    for record in records:
        record.status = str(rng.choice(["FINISHED", "FAILED", "KILLED"], p=[0.6, 0.1, 0.3]))

    def outcome(listed):
        study = compare(listed)
        ranks = {x.title: [(m.label, m.rank, m.gap) for m in x.methods] for x in study.rankings}
        return ranks, study.summary().to_csv(), study.summary().attrs["notes"]

    assert outcome(records) == outcome([*rng.permutation(records)])


@pytest.mark.parametrize("metric", ["test_accuracy", "test_rmse"])
def test_scores_and_gaps_that_differ_by_rounding_are_ties(metric):
    right = np.array([[3, 1], [5, 7], [9, 7], [6, 2], [3, 3], [8, 4], [7, 7], [2, 1], [6, 3]])
    scores = right * [0.1, 1] / [1, 10]  # 3 * 0.1 is not 3 / 10
    assert scores[4, 0] != scores[4, 1]
    study = compare(jobs(scores, metric=metric))
    table = by_method(study).sort_index()
    losses = right if metric == "test_rmse" else -right
    assert_allclose(table.mean_rank, stats.rankdata(losses, axis=1).mean(axis=0))
    assert list(table.wins) == list((losses == losses.min(axis=1, keepdims=True)).sum(axis=0))
    gaps = np.diff(right).ravel() / (right.sum(axis=1) if metric == "test_rmse" else 1)
    assert table.p_value.max() == pytest.approx(stats.wilcoxon(gaps[gaps != 0]).pvalue)
    assert [(x.rank, x.gap) for x in study.rankings[4].methods] == [(1, None), (1, 0)]


def test_perfect_fits_tie_but_tiny_units_and_a_diverged_method_make_no_ties():
    study = compare(jobs([[1e-16, 3e-16, 0.5], [1e-20, 2e-20, 3e-20], [0.01, 0.02, 1e15]]))
    ranks = [[method.rank for method in x.methods] for x in study.rankings]
    assert ranks == [[1, 1, 3], [1, 2, 3], [1, 2, 3]]


def test_what_was_never_run_is_left_out_and_named():
    records = [*jobs([[1.0, 2.0, 3.0]] * 3), job(0, "nn", 0.1), job(3, "lp", 0.1)]
    study = compare([*records, job(3, "alp", 0, status="KILLED")])
    table = by_method(study)
    assert_allclose(table.mean_rank, [1, 2, 3, np.nan])
    assert list(table.data_sets) == [3, 3, 3, 1]
    assert study.summary().attrs["notes"][1:] == [
        "Left out, as some methods lack runs there: 3.",
        "Not ranked, for lack of scores on some data sets or seeds: extender=nn.",
    ]


def test_variants_of_one_file_are_not_passed_off_as_independent():
    records = jobs([[1.0, 2.0]] * 2)
    for record in records:
        record.params |= {"data.path": "a.csv", "data.test_size": f"0.{int(record.digest) + 1}"}
    study = compare(records)
    assert [x.data_set for x in study.rankings] == ["a data.test_size=0.1", "a data.test_size=0.2"]
    assert "Variants of a.csv count as data sets" in repr(study)


def test_a_bar_joins_only_methods_of_which_no_two_differ():
    p_values = np.ones((5, 5))
    for i, j in [(0, 2), (0, 3), (0, 4), (1, 4), (2, 4), (3, 4)]:
        p_values[i, j] = p_values[j, i] = 0.01
    assert cliques(p_values) == [range(2), range(1, 4)]


def test_the_summary_is_printed_once_at_the_end(errors):
    text = repr(compare(jobs(errors)))
    assert text.count("Summary") == 1
    assert text.split("\n\n")[-2].startswith("Summary of test_rmse over 15 data sets\n")
    assert "Summary" not in repr(compare(jobs(errors[:1])))


def test_the_parent_is_told_what_won():
    parent = Record("sweep", {})
    headline(compare(jobs([[2.0, 1.0], [2.0, 1.0], [1.0, 2.0]])), parent)
    assert parent.metrics == {"best_mean_rank": pytest.approx(4 / 3)}
    assert parent.tags == {"best_method": "extender=cvlp", "jobs": "6 finished"}
    assert "Summary of test_rmse over 3 data sets" in parent.notes[1]
