"""Rows that come in series and in groups."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

import alpframe
from alpframe.data import DataOptions, InMemory
from alpframe.tasks import TASKS, Job
from alpframe.tasks.steps.dependence import warn_of_dependence
from tests import plain

RNG = np.random.default_rng(0)
SERIES = pd.DataFrame(lfilter([0.1], [1, -0.995], RNG.normal(size=(600, 7)), axis=0))
NOISE = pd.DataFrame(RNG.normal(size=(600, 3)))
PATIENT = np.repeat(np.arange(100), 6)
VISITS = RNG.normal(size=(100, 3))[PATIENT] + RNG.normal(0, 0.01, (600, 3))
OUTCOME = VISITS[:, 0] + RNG.normal(size=100)[PATIENT]
IS_NEW = PATIENT >= 70


def warns(path, params=None, **options):
    path = (
        InMemory(path.reset_index(drop=True).add_prefix("x"), "t")
        if hasattr(path, "iloc")
        else path
    )
    job = Job("file", {"path": path, "target": "last", **(params or {})}, DataOptions(**options))
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_of_dependence(job)
    return any("data.split=chronological" in str(each.message) for each in caught)


def test_a_series_is_warned_of_until_it_is_declared():
    assert warns(SERIES)
    assert warns(SERIES, test_size=0)
    assert warns(SERIES.assign(time=np.arange(600) / 2)[["time", *SERIES]])
    assert not warns(SERIES, split="chronological")
    assert not warns(SERIES.assign(day=PATIENT)[["day", *SERIES]], {"groups": "xday"})


@pytest.mark.parametrize(
    "table",
    [
        SERIES.sample(frac=1, random_state=0),
        SERIES[:12].sample(frac=1, random_state=0),
        NOISE.sort_values(0),
        NOISE.sort_values(2),
        NOISE[[0, 2]].sort_values(0),
        NOISE.sort_values(0).assign(square=lambda t: t[0] ** 2)[[0, "square", 2]],
        NOISE.loc[NOISE.index.repeat(2)],
        pd.DataFrame(np.indices((8, 8, 8)).reshape(3, -1).T).assign(y=NOISE[0]),
    ],
    ids=["shuffled", "tiny", "sorted", "by target", "one feature", "square", "copies", "grid"],
)
def test_a_table_that_is_shuffled_or_merely_sorted_is_not(table):
    assert not warns(table)


def test_hourly_weather_is_warned_of_and_no_sorted_table_is(real_data):
    assert warns(real_data("723170TYA.CSV"), {"target": "GHI (W/m^2)"})
    for name in ("energy", "fuel", "parkinsons", "white_wine"):
        assert not warns(real_data(f"regression/{name}.csv.gz"))


@pytest.mark.parametrize(
    ("kind", "name"),
    [*(("extender", x) for x in ("alp", "lp", "nn", "nystrom", "mode")), ("embedder", "dm")],
)
def test_novelty_goes_by_the_distance_to_other_groups(kind, name, tmp_path):
    X, groups, new = VISITS[~IS_NEW], PATIENT[~IS_NEW], VISITS[IS_NEW]
    model = alpframe.create(kind, name).fit(X, OUTCOME[~IS_NEW], groups=groups)
    alpframe.save(model, tmp_path / "model.npz")
    gaps = np.where(groups[:, None] == groups, np.inf, cdist(X, X)).min(axis=1)
    expected = cdist(new, X).min(axis=1) / np.quantile(gaps, 0.99)
    assert alpframe.load(tmp_path / "model.npz").novelty_score(new) == pytest.approx(expected)
    assert (model.fit(X, OUTCOME[~IS_NEW]).novelty_score(new) > 1).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cvlp", "conformal", "learned_metric", "ridge"])
def test_a_new_patient_is_not_novel_to_an_extender_of_parts(name):
    model = alpframe.create("extender", name)
    model.fit(VISITS[~IS_NEW], OUTCOME[~IS_NEW], groups=PATIENT[~IS_NEW])
    assert np.mean(model.novelty_score(VISITS[IS_NEW]) > 1) < 0.15


def test_nystroms_width_is_chosen_on_other_groups():
    X, y = VISITS[~IS_NEW], OUTCOME[~IS_NEW]
    fits = [alpframe.NystromExtender().fit(X, y, groups) for groups in (PATIENT[~IS_NEW], None)]
    errors = [plain.rmse(each.predict(VISITS[IS_NEW]), OUTCOME[IS_NEW]) for each in fits]
    assert fits[0].n_components_ < fits[1].n_components_ / 3
    assert errors[0] < min(1.25, errors[1])


@pytest.mark.parametrize("embedder", [None, alpframe.DiffusionMap(extender="nn")])
def test_the_rows_of_new_patients_are_not_novel_in_a_run(embedder, tmp_path):
    table = pd.DataFrame(VISITS, columns=[*"abc"]).assign(patient=PATIENT, y=OUTCOME)
    params = {"path": InMemory(table[~IS_NEW], "t"), "target": "y", "groups": "patient"}
    parts = {"extender": alpframe.create("extender", "nn"), "embedder": embedder}
    job = Job("file", params, DataOptions(test_size=0), cache_dir=tmp_path, **parts)
    said = TASKS["fit"](job, figures=False).model.predict_frame(table[IS_NEW])
    assert (said[["novelty", "batch_novelty"]] > 1).mean().max() < 0.15
