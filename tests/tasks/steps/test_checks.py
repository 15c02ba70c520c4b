import pytest

from alpframe import DiffusionMap
from alpframe.tasks import Job, check_job


@pytest.mark.parametrize(
    ("task", "embedder", "options", "message"),
    [
        ("extend", None, {}, "embedder=dm"),
        ("extend", DiffusionMap(), {"n_clusters": 1}, r"task\.n_clusters"),
        ("fit", None, {"validation_folds": 1}, r"task\.validation_folds"),
        ("fit", None, {"coverage": 90}, r"task\.coverage .* below 1"),
        ("predict", None, {}, "model=PATH"),
    ],
)
def test_bad_settings_are_refused_without_reading_data(task, embedder, options, message):
    with pytest.raises(ValueError, match=message):
        check_job(task, Job("file", {"path": "absent.csv"}, embedder=embedder), options)
