"""Row order, sparse storage, a constant column and threads change no estimator's result."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import alpframe
from alpframe.extenders.nested.problem import EXACT_ROWS
from alpframe.runtime.threads import thread_limit
from experiments.combinations import built_in

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

N_ROWS, N_QUERIES = 140, 25
VARIANTS = {
    "extender/lp": [{"local_neighbors": 8}],
    "extender/alp": [{"local_neighbors": 8}],
    "embedder/dm": [{"sigma": "adaptive"}, {"sigma": "kernel_sum"}],
}
CHANGES = ("order", "sparse", "constant")
# Each set is made at once. Only the lattice is so narrow that its sparse form turns dense again.
CHANGES_BY_TABLE = {
    "lattice": [CHANGES],
    "stamped": [("order", "constant"), CHANGES],
    "emptied": [("sparse",)],
}
QUICK = {"cv": 4, "mu": 2.0, "n_components": 2}


def cases():
    for kind in ("extender", "embedder"):
        for name in sorted({*built_in(kind)} - {"logistic"}):  # which takes no numbers
            takes_kernel = "kernel" in alpframe.create(kind, name).get_params()
            kernels = [{"kernel": each} for each in built_in("kernel")] if takes_kernel else [{}]
            for kernel, variant in product(kernels, [{}, *VARIANTS.get(f"{kind}/{name}", [])]):
                settings = kernel | variant
                title = "-".join([name, *map(str, settings.values())])
                yield pytest.param(kind, name, settings, id=title)


def table(kind):
    rng, n_rows = np.random.default_rng(0), N_ROWS + N_QUERIES
    if kind == "lattice":  # copies with different targets, and many equal distances
        X = rng.integers(0, (7, 5, 3), (n_rows, 3)) * 0.1
        signal = np.sin(5 * X[:, 0]) + X[:, 1]
    elif kind == "emptied":  # sparse only because of its copies
        X = rng.random((n_rows, 30)) * (rng.random((n_rows, 30)) < 0.5)
        X[rng.random(n_rows) < 0.83] = 0
        signal = X.sum(axis=1)
    else:  # a time stamp beside indicators, thin enough to stay sparse
        seconds = rng.uniform(0, 30, n_rows)
        X = np.column_stack([np.eye(40)[rng.integers(0, 40, n_rows)], 1.7e9 + seconds])
        signal = np.sin(seconds / 3)
    return X[:N_ROWS], (signal + rng.normal(0, 0.2, n_rows))[:N_ROWS], X[N_ROWS:]


def results(kind, name, settings, X, y, queries, n_jobs=1, is_quick=True):
    """Return what a model gives for new rows, and for the training rows where it embeds them."""
    model = alpframe.create(kind, name, **settings)
    if is_quick and name in ("cvlp", "dm"):
        model.set_params(**{key: QUICK[key] for key in QUICK.keys() & model.get_params()})
    methods = ("predict", "transform", "predict_interval", "novelty_score")
    with thread_limit(n_jobs):
        model.fit(X, np.column_stack([y, y**2]) if name in ("mode", "given") else y)
        new = {each: getattr(model, each)(queries) for each in methods if hasattr(model, each)}
    return new, getattr(model, "embedding_", np.zeros(N_ROWS))


def changed(changes, X, y, queries):
    """Return the order of the rows, and the changed arguments of ``results``."""
    order = np.argsort(y) if "order" in changes else np.arange(len(y))
    if "constant" in changes:
        X, queries = (np.insert(rows, [0, 2], [1e6 / 3, 0], axis=1) for rows in (X, queries))
    if "sparse" in changes:
        X, queries = sparse.csr_array(X), sparse.csc_matrix(queries)
    return order, (X[order], y[order], queries)


@pytest.mark.parametrize("data", CHANGES_BY_TABLE)
@pytest.mark.parametrize(("kind", "name", "settings"), list(cases()))
def test_the_result_stays(kind, name, settings, data):
    usual_new, usual_embedding = results(kind, name, settings, *table(data))
    for changes in CHANGES_BY_TABLE[data]:
        if name == "given":  # its coordinates are the columns themselves
            changes = set(changes) - {"constant"}
        order, arguments = changed(changes, *table(data))
        new, embedding = results(kind, name, settings, *arguments, n_jobs=2)
        assert_allclose(embedding, usual_embedding[order], atol=1e-6, err_msg=str(changes))
        for method, values in new.items():
            assert_allclose(values, usual_new[method], atol=1e-6, err_msg=f"{method}, {changes}")


def long_table(n_rows, n_features):
    """Return noisy rows around a curve, a tenth of them copies."""
    rng = np.random.default_rng(0)
    along = rng.uniform(0, 1, n_rows + N_QUERIES)
    X = np.sin(np.outer(along, rng.uniform(0, 4, n_features)))
    X += rng.normal(0, 0.3, X.shape)
    X[: n_rows // 10] = X[n_rows // 10 : 2 * (n_rows // 10)]
    return X[:n_rows], along[:n_rows] + rng.normal(0, 0.05, n_rows), X[n_rows:]


def test_a_large_map_stays():
    def fitted(X, y, queries):
        kernel = alpframe.KnnKernel(n_neighbors=10)
        model = alpframe.DiffusionMap(kernel=kernel, sigma="adaptive", n_components=2).fit(X)
        assert model.points_.index is not None
        assert model.eigensolver_ == "chebyshev"
        return model.embedding_, model.transform(queries), model.novelty_score(queries)

    usual, *usual_new = fitted(*(data := long_table(28_000, 16)))
    order, arguments = changed(CHANGES, *data)
    with thread_limit(2):
        embedding, *new = fitted(*arguments)
    assert_allclose(embedding, usual[order], atol=1e-4)
    assert_allclose(np.column_stack(new), np.column_stack(usual_new), atol=1e-4)


def test_cvlp_on_a_large_table_stays():
    data = long_table(EXACT_ROWS + 200, 3)
    usual = results("extender", "cvlp", {}, *data, is_quick=False)[0]
    new = results("extender", "cvlp", {}, *changed(CHANGES, *data)[1], n_jobs=2, is_quick=False)[0]
    for method, values in new.items():
        assert_allclose(values, usual[method], atol=1e-6, err_msg=method)
