import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import mean_pinball_loss

from alpframe import CrossValidatedPyramid, DiffusionMap
from alpframe.tasks import TASKS

CVLP = CrossValidatedPyramid(learn_metric="none", mu=2.0)


def fit(job, **options):
    return TASKS["fit"](job, figures=False, **options)


@pytest.mark.parametrize(("coverage", "meant"), [(None, 0.9), (0.5, 0.5)])
def test_bounds_are_written_and_their_coverage_logged(coverage, meant, table, job_on):
    job = job_on(table, extender=CVLP)
    result = fit(job, coverage=coverage)
    written = result.tables["predictions"]
    expected = result.model.extender.predict_interval(job.split.X_test, meant)
    assert_allclose([written["lower"], written["upper"]], expected)
    covered = written["target"].between(written["lower"], written["upper"])
    assert result.metrics["interval_coverage"] == pytest.approx(covered.mean())
    assert result.metrics["interval_width"] == pytest.approx((written.upper - written.lower).mean())
    miss = 1 - meant
    pinball = mean_pinball_loss(written.target, written.lower, alpha=miss / 2)
    pinball += mean_pinball_loss(written.target, written.upper, alpha=1 - miss / 2)
    assert result.metrics["interval_score"] == pytest.approx(2 / miss * pinball)


def test_each_of_several_targets_has_its_bounds(table, job_on):
    written = fit(job_on(table, target=["c", "y"], extender=CVLP)).tables["predictions"]
    for name in "cy":
        assert (written[f"lower_{name}"] < written[f"prediction_{name}"]).all()
        assert (written[f"prediction_{name}"] < written[f"upper_{name}"]).all()


def test_missing_bounds_are_mentioned_only_if_they_were_asked_for(table, job_on):
    with pytest.warns(UserWarning, match="no prediction intervals"):
        assert "lower" not in fit(job_on(table), coverage=0.8).tables["predictions"]
    few_rows = job_on(table[:8], extender=CVLP)
    assert "lower" not in fit(few_rows).tables["predictions"]
    with pytest.raises(ValueError, match="coverage of at most"):
        fit(few_rows, coverage=0.9)


@pytest.mark.parametrize("embedder", [None, DiffusionMap(extender="alp")])
@pytest.mark.parametrize("classify", [False, True])
def test_novelty_tells_a_far_row_from_a_usual_one(embedder, classify, table, job_on):
    table["y"] = np.sign(table.y)
    model = fit(job_on(table, embedder=embedder), classify=classify).model
    novelty = model.predict_frame(table[:2].assign(a=[table.a[0], 30]))["novelty"]
    assert novelty[0] < 1 < 10 < novelty[1]
