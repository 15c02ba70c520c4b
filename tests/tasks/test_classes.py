import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.decomposition import PCA
from sklearn.metrics import accuracy_score, confusion_matrix, log_loss
from sklearn.neighbors import KNeighborsClassifier

from alpframe import NearestNeighborExtender
from alpframe.tasks import TASKS

fit = TASKS["fit"]


@pytest.fixture
def labelled(table):
    return table.assign(y=np.select([table.y < -0.5, table.y < 0.5], ["$low$", "mid"], "high"))


def test_a_text_target_is_classified_as_scikit_learn_would(labelled, job_on):
    job = job_on(labelled, extender=NearestNeighborExtender(n_neighbors=5))
    result, split = fit(job, figures=False), job.split
    written = result.tables["predictions"]
    peer = KNeighborsClassifier(5).fit(split.X_train, split.y_train)
    probabilities = written[[f"probability_{name}" for name in peer.classes_]]

    assert_array_equal(written["prediction"], peer.predict(split.X_test))
    assert_array_equal(written["prediction"], peer.classes_[probabilities.to_numpy().argmax(1)])
    assert_array_equal(written["prediction"], result.model.predict(labelled.iloc[written["row"]]))
    assert result.metrics["test_accuracy"] == accuracy_score(split.y_test, written["prediction"])
    counts = result.tables["confusion"].set_index("target")
    assert_array_equal(counts, confusion_matrix(split.y_test, written["prediction"]))
    assert "test_rmse" not in result.metrics
    assert result.metrics["test_log_loss"] == pytest.approx(log_loss(split.y_test, probabilities))
    sets = [spelt.split("|") for spelt in written["label_set"]]
    assert result.metrics["set_size"] == np.mean([len(each) for each in sets])
    assert result.metrics["set_coverage"] == np.mean([*map(list.__contains__, sets, split.y_test)])


def test_classes_have_curves_figures_and_an_objective(labelled, job_on):
    job = job_on(labelled, embedder=PCA(), exact_loocv=True)
    result = TASKS["extend"](job, two_step=True, validation_folds=2)
    assert 0 < result.metrics["validation_error"] < 0.4
    assert result.metrics["joint_test_accuracy"] == result.metrics["test_accuracy"]
    curves = {"loocv_rmse", "held_out_rmse_by_level", "exact_loocv_rmse", "training_rmse"}
    assert set(result.curves) == curves
    assert result.tags["held_out_kind"] == "diagonal"
    for name in ("confusion", "reliability", "embedding"):
        result.figures[name].savefig(io.BytesIO())


def test_numbers_are_classes_only_when_asked(table, job_on):
    job = job_on(table.assign(y=np.where(table.a > 0, 10, 2)))
    assert "test_rmse" in fit(job, figures=False).metrics
    written = fit(job, classify=True, figures=False).tables["predictions"]
    assert set(written["prediction"].astype(str)) == {"2", "10"}
    assert list(written.filter(like="probability")) == ["probability_2", "probability_10"]


@pytest.mark.parametrize(
    ("target", "message"), [("y", "whole numbers"), (["a", "y"], "one target")]
)
def test_what_cannot_be_classes_is_refused(target, message, table, job_on):
    with pytest.raises(ValueError, match=message):
        fit(job_on(table, target=target), classify=True)


def test_a_class_that_only_test_rows_have_counts_as_wrong(labelled, job_on):
    labelled.loc[120:, "y"] = "never seen before"
    result = fit(job_on(labelled, options={"split": "chronological"}), figures=False)
    assert result.metrics["test_accuracy"] == result.metrics["set_coverage"] == 0
    assert any("training rows lack: 40." in note for note in result.notes)
    assert result.tables["confusion"].set_index("target").loc["never seen before"].sum() == 40
