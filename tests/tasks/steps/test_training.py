import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor

from alpframe import AdaptiveLaplacianPyramid, CrossValidatedPyramid
from alpframe.tasks import TASKS


def fit(job):
    return TASKS["fit"](job, figures=False)


@pytest.mark.parametrize("extender", [AdaptiveLaplacianPyramid(), LinearRegression()])
def test_weights_reach_the_extender_and_the_scores(extender, table, job_on):
    job = job_on(table.assign(w=np.arange(160) % 4), extender=extender)
    job.params["weight"] = "w"
    result, split = fit(job), job.split
    weighted = extender.fit(split.X_train, split.y_train, sample_weight=split.train_rows % 4 / 3)
    expected = weighted.predict(split.X_test)
    error = np.sqrt(np.average((expected - split.y_test) ** 2, weights=split.test_rows % 4))
    assert_allclose(result.tables["predictions"]["prediction"], expected)
    assert result.metrics["test_rmse"] == pytest.approx(error)


def test_weights_are_never_dropped_in_silence(table, job_on):
    job = job_on(table.assign(w=2), extender=KNeighborsRegressor())
    job.params["weight"] = "w"
    with pytest.raises(ValueError, match="KNeighborsRegressor takes no sample weights"):
        fit(job)


@pytest.mark.parametrize("by", ["groups", "time"])
def test_rows_that_belong_together_share_a_fold_of_cvlp(by, table, job_on):
    extender = CrossValidatedPyramid(learn_metric="none", mu=2.0)
    options = {"split": "chronological", "test_size": 0.2}
    if by == "groups":
        job = job_on(table.assign(site=np.arange(160) % 7), options=options, extender=extender)
        job.params["groups"], groups = "site", np.arange(128) % 7
    else:
        job, groups = job_on(table, options=options, extender=extender), np.arange(128) // 4
    curve = list(fit(job).curves["loocv_rmse"].values())
    assert_allclose(
        curve, extender.fit(job.split.X_train, job.split.y_train, groups=groups).loocv_curve_
    )
