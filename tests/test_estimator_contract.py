import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

import alpframe
from tests import plain

KERNELS = ["gaussian", "knn", "multiscale"]
EXTENDERS = ["lp", "alp", "nystrom", "nn", "cvlp"]
EMBEDDERS = ["dm", "sc"]
ESTIMATORS = [
    alpframe.ExtenderClassifier(),
    alpframe.ExtenderImputer(),
    alpframe.ModeExtender(),
    *(alpframe.create("extender", name) for name in EXTENDERS),
    *(alpframe.create("extender", name) for name in ("conformal", "learned_metric", "ridge")),
    *(alpframe.create("extender", name) for name in ("process", "splines")),
    alpframe.BlendExtender(members=["alp", "ridge"]),
    *(alpframe.create("embedder", name) for name in EMBEDDERS),
    alpframe.AdaptiveLaplacianPyramid(kernel="multiscale"),
    # A weight takes one place and copies take several, so the two agree only if all 57 rows fit.
    alpframe.AdaptiveLaplacianPyramid(kernel=alpframe.create("kernel", "knn", n_neighbors=60)),
    *(alpframe.DiffusionMap(kernel=name) for name in KERNELS[1:]),
]

# Every pair of components meets once; test_combinations.py runs the triples.
PAIRWISE = [
    (kernel, extender, EMBEDDERS[(i + j) % 2])
    for i, kernel in enumerate(KERNELS)
    for j, extender in enumerate(EXTENDERS)
]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_scikit_learn_checks(estimator):
    assert any(outcome["status"] == "passed" for outcome in check_estimator(estimator))


@pytest.mark.parametrize("name", [*EXTENDERS, *EMBEDDERS])
def test_a_masked_value_is_refused_and_an_empty_mask_is_not(name):
    estimator = alpframe.create("extender" if name in EXTENDERS else "embedder", name)
    X, y, _ = plain.noisy_wave(30, 2)
    masked, whole = np.ma.masked_greater(X, 0.5), np.ma.array(X)
    with pytest.raises(ValueError, match="X has masked values"):
        estimator.fit(list(masked), y)
    if name in EXTENDERS:
        with pytest.raises(ValueError, match="y has masked values"):
            estimator.fit(X, masked)
    method = getattr(estimator.fit(whole, y), "predict" if name in EXTENDERS else "transform")
    with pytest.raises(ValueError, match="X has masked values"):
        method(masked)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_no_estimator_learns_from_what_a_mask_hides(estimator):
    X, y, _ = plain.noisy_wave(30, 2)
    y = (y > np.median(y)).astype(int)
    masked = np.ma.masked_greater(X, np.quantile(X, 0.9))
    if not get_tags(estimator).input_tags.allow_nan:
        with pytest.raises(ValueError, match="X has masked values"):
            clone(estimator).fit(masked, y)
        return
    method = "transform" if hasattr(estimator, "transform") else "predict_proba"
    said = [getattr(clone(estimator).fit(x, y), method)(x) for x in (masked, masked.filled(np.nan))]
    np.testing.assert_array_equal(*said)


@pytest.mark.slow
@pytest.mark.parametrize(("kernel", "extender", "embedder"), PAIRWISE)
def test_every_pair_of_components_learns_in_a_grid_search(kernel, extender, embedder):
    X, _, _ = plain.noisy_wave(160, 3)
    regressor = alpframe.create("extender", extender)
    if "kernel" in regressor.get_params():
        regressor.set_params(kernel=kernel)
    embedding = alpframe.create("embedder", embedder, kernel=kernel, extender=clone(regressor))
    pipeline = make_pipeline(StandardScaler(), embedding, regressor)
    grid = {f"{pipeline.steps[1][0]}__sigma": [1.0, "median"]}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(X, np.tanh(X[:, 0]))
    assert search.best_score_ > 0.7
