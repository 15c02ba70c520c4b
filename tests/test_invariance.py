"""Row order, sparse storage and a constant column change no estimator's result."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import alpframe
from alpframe.registry.components import origin

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

N_ROWS, N_QUERIES = 140, 25
VARIANTS = {
    "extender/lp": [{"local_neighbors": 8}],
    "extender/alp": [{"local_neighbors": 8}],
    "embedder/dm": [{"sigma": "adaptive"}, {"sigma": "kernel_sum"}],
}
QUICK = {"cv": 4, "mu": 2.0, "n_components": 2}


def built_in(kind):
    return [name for name in alpframe.available(kind) if origin(kind, name) == "built-in"]


def cases():
    for kind in ("extender", "embedder"):
        for name in built_in(kind):
            takes_kernel = "kernel" in alpframe.create(kind, name).get_params()
            kernels = [{"kernel": each} for each in built_in("kernel")] if takes_kernel else [{}]
            for kernel, variant in product(kernels, [{}, *VARIANTS.get(f"{kind}/{name}", [])]):
                settings = kernel | variant
                title = "-".join([name, *map(str, settings.values())])
                yield pytest.param(kind, name, tuple(settings.items()), id=title)


def table(kind):
    rng, n_rows = np.random.default_rng(0), N_ROWS + N_QUERIES
    if kind == "lattice":  # copies with different targets, and many equal distances
        X = rng.integers(0, (7, 5, 3), (n_rows, 3)) * 0.1
        signal = np.sin(5 * X[:, 0]) + X[:, 1]
    else:  # a time stamp beside indicators, thin enough to stay sparse
        seconds = rng.uniform(0, 30, n_rows)
        X = np.column_stack([np.eye(40)[rng.integers(0, 40, n_rows)], 1.7e9 + seconds])
        signal = np.sin(seconds / 3)
    return X[:N_ROWS], (signal + rng.normal(0, 0.2, n_rows))[:N_ROWS], X[N_ROWS:]


def results(kind, name, settings, X, y, queries):
    """Return what a model gives for new rows, and for the training rows where it embeds them."""
    model = alpframe.create(kind, name, **dict(settings))
    if name in ("cvlp", "dm"):
        model.set_params(**{key: QUICK[key] for key in QUICK.keys() & model.get_params()})
    model.fit(X, np.column_stack([y, y**2]) if name in ("mode", "given") else y)
    methods = ("predict", "transform", "predict_interval", "novelty_score")
    new = {each: getattr(model, each)(queries) for each in methods if hasattr(model, each)}
    return new, getattr(model, "embedding_", np.zeros(N_ROWS))


@cache
def expected(kind, name, settings, data):
    return results(kind, name, settings, *table(data))


@pytest.mark.parametrize("change", ["order", "sparse", "constant"])
@pytest.mark.parametrize("data", ["lattice", "stamped"])
@pytest.mark.parametrize(("kind", "name", "settings"), list(cases()))
def test_the_result_stays(kind, name, settings, data, change):
    if name == "given" and change == "constant":
        pytest.skip("its coordinates are the columns themselves")
    X, y, queries = table(data)
    order = np.argsort(y) if change == "order" else np.arange(N_ROWS)
    if change == "sparse":
        X, queries = sparse.csr_array(X), sparse.csc_matrix(queries)
    elif change == "constant":
        X, queries = (np.insert(rows, [0, 2], [1e6 / 3, 0], axis=1) for rows in (X, queries))
    new, embedding = results(kind, name, settings, X[order], y[order], queries)
    usual_new, usual_embedding = expected(kind, name, settings, data)
    assert_allclose(embedding, usual_embedding[order], atol=1e-6)
    for method, values in new.items():
        assert_allclose(values, usual_new[method], atol=1e-6, err_msg=method)
