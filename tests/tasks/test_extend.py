import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.dummy import DummyRegressor

from alpframe import DiffusionMap
from alpframe.tasks import TASKS, Job

extend = TASKS["extend"]


def on_swiss_roll(extender, **options):
    job = Job("swiss_roll", {"n_samples": 400}, embedder=DiffusionMap(extender=extender))
    return extend(job, figures=False, **options)


def test_an_exact_extension_has_no_error(table, job_on):
    # With all its components PCA is a rigid motion, whichever rows it saw.
    result = extend(job_on(table, target=None, embedder=PCA()), figures=False)
    assert result.metrics["coordinate_error"] < 1e-12
    assert result.metrics["alignment_error"] < 1e-12


def test_real_extenders_are_far_better_than_guessing_the_centre():
    with pytest.warns(UserWarning, match="near-empty"):
        guess = on_swiss_roll(DummyRegressor())
    assert guess.metrics["coordinate_error"] == pytest.approx(1, abs=0.1)
    for name in ("lp", "alp", "nystrom", "nn"):
        assert on_swiss_roll(name).metrics["coordinate_error"] < 0.2


def test_the_curve_is_that_of_the_coordinates():
    result = on_swiss_roll("alp")
    pooled = np.sqrt(np.mean(result.model.embedder.extender_.loocv_curve_**2, axis=1))
    assert list(result.curves["loocv_rmse"].values()) == pytest.approx(pooled)
    assert "test_rmse" not in result.metrics


def test_two_step_scores_the_target_as_fit_does(table, job_on):
    job = job_on(table, embedder=PCA())
    metrics = extend(job, two_step=True, figures=False).metrics
    assert metrics["test_rmse"] == TASKS["fit"](job, figures=False).metrics["test_rmse"]
    assert metrics["joint_test_rmse"] == pytest.approx(metrics["test_rmse"])


def test_more_clusters_than_test_rows_are_refused(table, job_on):
    with pytest.raises(ValueError, match=r"40 test rows\. Change task\.n_clusters"):
        extend(job_on(table, embedder=PCA()), n_clusters=41)
