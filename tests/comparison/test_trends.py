"""Curves over a swept key, read back from the figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from alpframe.comparison import compare, headline
from alpframe.tracking import Record
from tests.comparison.records import job

SKILL = {"alp": 1.0, "nn": 3.0}


def learning(units=(1,), seeds=(0, 1, 2)):
    """Errors that fall as 100 / rows, where all rows are 400."""
    records = []
    for unit in units:
        for name, skill in SKILL.items():
            for asked, rows in [(100, 100), ("null", 400), (50, 50)]:
                for seed in seeds:
                    score = unit * skill * 100 / rows * (0.9 + 0.1 * seed)
                    records.append(job(unit, name, score, seed, data__train_rows=asked))
                    records[-1].metrics |= {"n_train": rows, "fit_seconds": rows / skill}
    return records


def lines(figure, panel=0):
    (legend,) = figure.legends
    names = zip(legend.legend_handles, legend.get_texts(), strict=True)
    by_colour = {handle.get_color(): text.get_text() for handle, text in names}
    return {by_colour[x.get_color()]: x.get_xydata() for x in reversed(figure.axes[panel].lines)}


def test_a_learning_curve_has_the_rows_that_trained_and_a_band_over_seeds():
    figure = compare(learning()).plot()
    assert_allclose(lines(figure)["alp"], [[50, 2], [100, 1], [400, 0.25]])
    band = figure.axes[0].collections[-1].get_paths()[0].vertices
    assert_allclose(np.unique(band[band[:, 0] == 50, 1]), [1.8, 2.2])


def test_data_sets_in_any_units_count_alike_in_the_first_panel():
    study = compare(learning(units=(1, 1000), seeds=[1]))
    figure = study.plot("data.train_rows", "test_rmse")
    assert [x.get_title("left") for x in figure.axes] == ["All 2 data sets", "1", "1000"]
    assert_allclose(lines(figure)["nn"], [[50, 24], [100, 12], [400, 3]])
    assert len(study.plot(data_set="all").axes) == 1
    assert_allclose(lines(study.plot(data_set="1000"))["alp"][0], [50, 2000])


def test_each_size_has_its_own_summary_and_the_largest_comes_first():
    records = learning(units=(1, 1000))
    for record in records:
        if (record.params["data.train_rows"], record.params["extender"]) == ("50", "nn"):
            record.metrics["test_rmse"] /= 10
    study = compare(records)
    assert [x.title.removeprefix("Summary of test_rmse over 2 ") for x in study.summaries] == [
        "data sets with all training rows",
        "data sets with data.train_rows=100",
        "data sets with data.train_rows=50",
    ]
    assert [verdict.partition(":")[0] for verdict in study.verdicts] == [
        "alp leads over 2 data sets with all training rows",
        "nn leads over 2 data sets with data.train_rows=50",
    ]
    headline(study, parent := Record("sweep", {}))
    assert (parent.tags["best_method"], parent.metrics) == ("extender=alp", {"best_mean_rank": 1})


def test_against_a_metric_a_line_follows_the_swept_key():
    figure = compare(learning()).plot(x="fit_seconds")
    assert_allclose(lines(figure)["nn"], [[50 / 3, 6], [100 / 3, 3], [400 / 3, 0.75]])


def test_a_method_without_the_key_or_without_a_number_for_it_is_a_level_line():
    records = [job(0, "alp", y, extender__sigma0=x) for x, y in [(10, 1), (2, 3), ("auto", 2)]]
    study = compare([*records, job(0, "nn", 5)])
    assert [trend.x for trend in study.trends] == ["extender.sigma0"]
    found = lines(study.plot())
    assert_allclose(found["alp"], [[2, 3], [10, 1]])
    assert (found["nn"][:, 1].tolist(), found["alp sigma0=auto"][0, 1]) == ([5, 5], 2)


def test_no_noise_is_a_noise_of_zero_and_choices_can_be_an_axis():
    records = [job(0, "alp", y, data__target_noise=x) for x, y in [(0.5, 2), ("null", 1)]]
    assert_allclose(lines(compare(records).plot())["alp"], [[0, 1], [0.5, 2]])
    records = [job(0, "alp", y, kernel=x, **{f"kernel__{x}": 1}) for x, y in [("b", 2), ("a", 1)]]
    (axes,) = compare(records).plot("kernel").axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["a", "b"]


def test_a_point_that_lacks_a_seed_is_left_out():
    records = learning()
    records[0].status = "FAILED"
    assert_allclose(lines(compare(records).plot())["alp"][:, 0], [50, 400])


@pytest.mark.parametrize(
    "keys",
    [
        [{"data__id": 61}, {"data__id": 561}],
        [{"extender__code_digest": "12e45678"}, {"extender__code_digest": "12345678"}],
        [{"extender__mu": 2, "extender__tol": 1}, {"extender__mu": 3, "extender__tol": 2}],
        [{"seed": 0}, {"seed": 1}],
    ],
)
def test_numbers_that_make_no_curve(keys):
    study = compare([job(0, "alp", 1, **each) for each in keys])
    assert study.trends == []
    with pytest.raises(ValueError, match="swept no numeric key"):
        study.plot()


def test_a_slip_in_a_name_gets_the_nearest():
    study = compare(learning())
    with pytest.raises(ValueError, match=r"Did you mean 'data\.train_rows'"):
        study.plot("train_rows")
    with pytest.raises(ValueError, match="Did you mean 'test_rmse'"):
        study.plot(y="rmse")
