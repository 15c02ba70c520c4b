import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression

from alpframe import AdaptiveLaplacianPyramid, DiffusionMap, ExtenderClassifier
from alpframe.plots import plot_curve, plot_embedding, plot_prediction

X = np.random.default_rng(0).normal(size=(60, 2))
Y = pd.Series(np.sin(X[:, 0]), name="height")
SIDE = np.where(X[:, 0] > 0, "right", "left")


class Bounded(LinearRegression):
    def predict_interval(self, X, coverage):
        return self.predict(X) - coverage, self.predict(X) + coverage


def test_the_curve_is_the_models_and_each_level_stands_under_its_scale():
    model = AdaptiveLaplacianPyramid(sigma0=8).fit(X, Y)
    figure = plot_curve(model)
    (axes,) = figure.axes
    assert_allclose(axes.lines[0].get_ydata(), model.loocv_curve_)
    (scales,) = axes.child_axes
    shown = [float(text.get_text()) for text in scales.get_xticklabels()]
    assert_allclose(shown, 8 / 2 ** (scales.get_xticks() - 1.0), rtol=0.05)
    assert figure.get_suptitle() == "AdaptiveLaplacianPyramid"
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_intervals_stand_around_the_predictions():
    model = Bounded().fit(X, Y)
    (axes,) = plot_prediction(model, X, Y, coverage=0.5).axes
    ends = np.array(axes.collections[0].get_segments())[:, :, 1]
    assert_allclose(ends, model.predict(X)[:, None] + [-0.5, 0.5])
    assert axes.get_xlabel() == "height"


def test_classes_give_their_confusion_matrix():
    model = ExtenderClassifier(extender="nn").fit(X, SIDE)
    counts = plot_prediction(model, X, SIDE).axes[0].images[0].get_array()
    assert np.trace(counts) == (model.predict(X) == SIDE).sum()


@pytest.mark.parametrize("values", [SIDE, (X[:, 0] > 0) * 1.0, (X[:, 0] > 0) * 1])
def test_new_rows_are_drawn_where_they_land_in_the_colours_of_the_training_rows(values):
    embedder = DiffusionMap(n_components=2).fit(X)
    figure = plot_embedding(embedder, X[:9], color=values, new_color=values[:9])
    train, new = figure.axes[0].collections
    assert_allclose(new.get_offsets(), embedder.transform(X[:9]))
    assert_allclose(new.get_facecolors()[:, :3], train.get_facecolors()[:9, :3])
    assert len(np.unique(train.get_facecolors(), axis=0)) == 2


def test_what_cannot_be_drawn_is_refused_with_the_cause():
    with pytest.raises(NotFittedError):
        plot_curve(AdaptiveLaplacianPyramid())
    with pytest.raises(ValueError, match="LinearRegression has no error curve"):
        plot_curve(LinearRegression().fit(X, Y))
    with pytest.raises(ValueError, match="color has 9 values for 60 rows"):
        plot_embedding(DiffusionMap().fit(X), color=Y[:9])
