"""From a map back to the data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat
from sklearn.datasets import load_digits

import alpframe
from alpframe import DiffusionMap
from alpframe.data import DataOptions, InMemory
from alpframe.tasks import TASKS, Job
from tests import plain


def errors(X, n_components):
    model = DiffusionMap(n_components=n_components).fit(X[::2])
    places = model.transform(X[1::2])
    lifted = {name: model.inverse_transform(places, name) for name in ("auto", "lp", "alp")}
    assert X.min() <= lifted["auto"].min() <= lifted["auto"].max() <= X.max()
    return {name: plain.rmse(rows, X[1::2]) for name, rows in lifted.items()}


def test_clean_poses_are_interpolated(real_data):
    found = errors(loadmat(real_data("COIL20.mat"))["X"][:72].astype(float), 4)
    assert found["auto"] <= found["lp"] < 0.7 * found["alp"]


def test_noisy_digits_are_smoothed():
    found = errors(load_digits().data[:500], 10)
    assert found["auto"] < 0.95 * min(found["lp"], found["alp"])


def model_of(table, embedder, **options):
    job = Job("file", {"path": InMemory(table, "t")}, DataOptions(**options), embedder=embedder)
    return TASKS["embed"](job, figures=False).model


@pytest.mark.parametrize("options", [{}, {"pca": 5}, {"standardize": False}])
def test_a_saved_model_gives_rows_in_the_raw_columns_and_units(options, tmp_path):
    t = np.random.default_rng(0).uniform(-1, 1, 150)
    days = pd.Timestamp("2021-03-01") + pd.to_timedelta((20 * t).round(), "D")
    table = pd.DataFrame(
        {"side": np.where(t > 0, "up", "down"), "turn": 100 * t, "mass": 5000 + 300 * t}
    ).assign(day=days.strftime("%d.%m.%Y"))
    model = model_of(
        table, DiffusionMap(n_components=3), dates="number", periodic={"turn": 360}, **options
    )
    alpframe.save(model, tmp_path / "model.npz")
    model = alpframe.load(tmp_path / "model.npz")
    rows = model.inverse_transform(model.transform(table))
    assert list(rows) == list(table)
    assert_allclose(rows[["turn", "mass"]], table[["turn", "mass"]], atol=3)
    assert (rows[["side", "day"]] == table[["side", "day"]]).mean().min() > 0.9
    with pytest.raises(ValueError, match="the embedding has 3"):
        model.inverse_transform(np.zeros((1, 2)))


def test_counts_come_back_for_a_row_of_the_usual_total():
    counts = alpframe.create("dataset", "simulated_cells", n_samples=80, n_genes=20)[0]
    model = model_of(counts, DiffusionMap(n_components=5), log_counts=True, top_genes=8)
    rows = model.inverse_transform(model.transform(counts))
    totals = counts.sum(axis=1)
    expected = counts[rows.columns].mul(totals.median() / totals, axis=0)
    assert rows.shape == (80, 8)
    assert plain.rmse(np.log1p(rows.to_numpy()), np.log1p(expected.to_numpy())) < 0.4
