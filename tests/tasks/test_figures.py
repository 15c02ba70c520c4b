import io

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression

from alpframe import (
    CrossValidatedPyramid,
    DiffusionMap,
    NearestNeighborExtender,
    SpectralClustering,
)
from alpframe.tasks import TASKS

EVERY_REGRESSION = {"curve", "prediction"}
EVERY_COMPARISON = {"map", "embedding", "extension", "clusters", "cluster_confusion"}


@pytest.mark.parametrize(
    ("columns", "settings", "expected"),
    [
        ("ay", {}, {*EVERY_REGRESSION, "levels"}),
        ("ay", {"extender": NearestNeighborExtender()}, EVERY_REGRESSION),
        ("aby", {}, {*EVERY_REGRESSION, "neighbourhood"}),
        ("abcy", {"options": {"split": "chronological"}}, {*EVERY_REGRESSION, "forecast"}),
        ("abcy", {"embedder": DiffusionMap(n_components=1)}, {*EVERY_REGRESSION, "embedding"}),
        ("abc", {"target": None, "embedder": SpectralClustering(n_clusters=12)}, {"embedding"}),
    ],
)
@pytest.mark.slow
def test_a_run_gets_the_figures_that_apply(columns, settings, expected, table, job_on):
    figures = TASKS["fit"](job_on(table[list(columns)], **settings)).figures
    assert set(figures) == expected
    for figure in figures.values():
        figure.savefig(io.BytesIO())


def test_extend_draws_both_embeddings(table, job_on):
    result = TASKS["extend"](job_on(table, embedder=DiffusionMap()))
    assert set(result.figures) == EVERY_COMPARISON
    counts = result.figures["cluster_confusion"].axes[0].images[0].get_array()
    assert np.trace(counts) / 40 == result.metrics["cluster_agreement"]


def test_the_last_level_drawn_is_the_prediction(table, job_on):
    result = TASKS["fit"](job_on(table[["a", "y"]]))
    panels = result.figures["levels"].axes
    predictions = result.tables["predictions"]
    by_feature = np.argsort(table.a[predictions["row"]].to_numpy())
    assert len(panels) == result.metrics["n_levels"]
    assert_allclose(panels[-1].lines[-1].get_ydata(), predictions["prediction"][by_feature])


def test_a_column_name_is_never_read_as_mathematics(table, job_on):
    name = r"$\price$"
    result = TASKS["fit"](job_on(table.rename(columns={"y": name}), target=name))
    result.figures["prediction"].savefig(io.BytesIO())
    assert result.figures["prediction"].axes[0].get_xlabel() == name


def test_a_figure_that_fails_costs_no_results(table, job_on):
    class OnlyForTestRows(LinearRegression):
        def predict(self, X):
            return super().predict(X).reshape(40)

    with pytest.warns(UserWarning, match="could not be drawn"):
        result = TASKS["fit"](job_on(table, extender=OnlyForTestRows(), embedder=PCA()))
    assert result.metrics["test_r2"] > 0.8


def test_intervals_are_drawn_over_the_feature_in_its_own_units(table, job_on):
    job = job_on(table[["a", "y"]] * [50, 1], extender=CrossValidatedPyramid(cv=4))
    result = TASKS["fit"](job)
    (axes,), predictions = result.figures["prediction"].axes, result.tables["predictions"]
    x, y = axes.collections[0].get_paths()[0].vertices.T
    assert_allclose(np.unique(x), np.unique(50 * table.a[predictions["row"]]))
    assert_allclose(np.unique(y), np.unique(predictions[["lower", "upper"]]))
