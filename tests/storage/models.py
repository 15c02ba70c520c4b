"""Small fitted models, and the script that freezes some as fixtures of the current file format.

Run ``python -m tests.storage.models`` once for each new format. Fixtures of a released format
stand for users' files, so the script writes only those that are missing.
"""

import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from alpframe import create, run, save
from alpframe.data import DataOptions
from alpframe.geometry.batch_novelty import FEWEST_ROWS
from alpframe.storage.model_file import FORMAT
from alpframe.tasks import TASKS, Job

FIXTURES = Path(__file__).parent / "fixtures"


def table(n_rows, seed):
    """Numbers, a gap, text and dates, with numeric targets and a class."""
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(-1, 1, (2, n_rows)).round(3)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(300, size=n_rows), "D")
    features = {
        "a": a,
        "b": np.where(np.arange(n_rows) == 3, np.nan, 50 * b),
        "site": rng.choice(["north", "south"], n_rows),
        "day": days.strftime("%Y-%m-%d"),
    }
    targets = {"y": np.sin(2 * a) + b, "z": a * b, "kind": np.where(a > b, "above", "below")}
    return pd.DataFrame(features | targets)


def component(kind, name, **offered):
    estimator = create(kind, name)
    accepted = estimator.get_params(deep=False)
    return estimator.set_params(**{key: value for key, value in offered.items() if key in accepted})


def fitted(kernel, extender, embedder, target="y", **settings):
    """Fit as the command does; ``settings`` go to whichever components take them."""
    settings["kernel"] = component("kernel", kernel, n_neighbors=8, **settings)
    extender = component("extender", extender, **settings)
    if embedder is not None:
        embedder = component("embedder", embedder, extender=extender, n_components=2, **settings)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "table.csv")
        table(32, seed=0).to_csv(path, index=False)
        params = {"path": str(path), "target": target, "features": ["a", "b", "site", "day"]}
        job = Job("file", params, DataOptions(dates="number"), extender=extender, embedder=embedder)
        return TASKS["fit"](job, figures=False).model


def on_table(n_rows, *keys):
    """Fit cvlp as the command does, with rows enough for all its parts."""
    rows = table(n_rows, seed=0)
    rows.loc[rows.a > 0.7, "b"] = np.nan
    return _model(rows, "extender=cvlp", "data.features=[a,b,site]", *keys)


def on_surface(target, *keys, n_rows=120):
    """Fit to a function of ``a``, ``b`` and noise, on less than the new rows' range of a."""
    rows = table(n_rows, seed=0).dropna().assign(a=lambda rows: 0.7 * rows.a)
    rows["y"] = target(rows.a, rows.b / 50, np.random.default_rng(0).normal(size=len(rows)))
    rows["batch"], rows["weight"] = np.arange(len(rows)) % 15, 1 + np.arange(len(rows)) % 3
    if not any(key.startswith("extender=") for key in keys):
        keys = "extender=cvlp", *keys
    return _model(rows, "data.features=[a,b,site]", "data.target=y", *keys)


def _waves(a, b, noise):
    return np.sin(5 * a) * np.cos(3 * b) + 0.05 * noise


def _skewed(a, b, noise):
    return np.exp(2 * _waves(a, b, noise) + b)


def _sum(a, b, noise):
    return np.exp(np.abs(np.sin(6 * a)) + np.abs(b) + 0.1 * noise)


def _rule(a, b, noise):
    return np.where((a > 0.2) & (b < 0.4) ^ (noise > 2), "ill", "well")


def _model(rows, *keys):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        quiet = "tracking.enabled=false", "task.figures=false", f"hydra.run.dir={folder}"
        return run(*quiet, *keys, data=rows).model


def counts(n_rows, seed):
    """Counts of 16 genes along a path, with a map of two islands and their names."""
    rng = np.random.default_rng(seed)
    age = rng.uniform(0, 1, n_rows)
    genes = rng.poisson(3 + 60 * np.exp(-30 * (age[:, None] - np.linspace(0, 1, 16)) ** 2))
    places = {"u": (age + 5 * (age > 0.5)).round(3), "v": rng.normal(0, 0.1, n_rows).round(3)}
    stage = np.where(age > 0.5, "late", "early")
    return pd.DataFrame(genes).add_prefix("g").assign(**places, stage=stage)


def mapped(n_rows, *keys):
    """Run task=embed as the command does."""
    return _model(counts(n_rows, seed=0), "task=embed", "data.features=g*", *keys)


def indexed():
    """A map whose new rows go through a search index, which takes many rows otherwise."""
    with (
        patch("alpframe.geometry.neighbors._INDEX_ROWS", 0),
        patch.multiple(
            "alpframe.geometry.search.inverted_file", _CLUSTER_ROWS=16, _SEARCHED_ROWS=100
        ),
    ):
        model = mapped(600, "embedder.n_components=2")
    assert model.embedder.points_.index is not None
    return model


@contextmanager
def as_if_large():
    """Give cvlp the components of a large table, which take many rows otherwise."""
    with (
        patch("alpframe.extenders.nested.problem.EXACT_ROWS", 100),
        patch("alpframe.extenders.process.gaussian_process._BLOCK_ROWS", (30, 30)),
        patch("alpframe.extenders.process.sparse_process._LANDMARKS", 200),
    ):
        yield


@as_if_large()
def large():
    model = on_table(500, "data.target=[y,z]")
    assert all(np.any(model.extender.shares_[name]) for name in ("smooth", "sparse", "splines"))
    return model


def write_fixtures():
    folder = FIXTURES / f"format{FORMAT}"
    folder.mkdir(parents=True, exist_ok=True)
    rows = table(FEWEST_ROWS, seed=1).join(counts(FEWEST_ROWS, seed=1))  # for batch_novelty
    rows.to_csv(folder / "rows.csv", index=False)
    principal = "data.log_counts=true", "data.pca=4", "embedder.n_components=3"
    models = {
        "alp": fitted("gaussian", "alp", None, ["y", "z"]),
        "lp_multiscale": fitted("multiscale", "lp", None),
        "nystrom_dm_knn": fitted("knn", "nystrom", "dm"),
        "nn_sc": fitted("gaussian", "nn", "sc"),
        "alp_local_cosine": fitted("gaussian", "alp", "dm", local_neighbors=5, metric="cosine"),
        "lp_adaptive_dm": fitted("gaussian", "lp", "dm", sigma="adaptive"),
        "cvlp": fitted("gaussian", "cvlp", None),
        "cvlp_classes": fitted("gaussian", "cvlp", None, "kind"),
        "nn_mahalanobis": fitted("gaussian", "nn", None, metric="mahalanobis"),
        "map_pseudotime": mapped(60, *principal, "task.root=0", "data.target=stage"),
        "map_clusters": mapped(60, "embedder=sc"),
        "map_given": mapped(60, "data.coordinates=[u,v]"),
        "map_indexed": indexed(),
        "map_labels": mapped(80, "data.log_counts=true", "data.top_genes=12", "data.target=stage"),
        "cvlp_targets": on_table(60, "data.target=[y,z]", "data.periodic={a:2}"),
        "cvlp_trees": on_table(120, "data.target=kind"),
        "cvlp_large": large(),
        "cvlp_large_skewed": as_if_large()(on_surface)(_skewed, n_rows=500),
        "cvlp_large_sum": as_if_large()(on_surface)(_sum, n_rows=500),
        "cvlp_rule": on_surface(_rule, n_rows=200),
        "cvlp_large_classes": as_if_large()(on_table)(300, "data.target=kind"),
        "cvlp_skewed": on_surface(_skewed),
        "cvlp_steps": on_surface(lambda a, b, noise: np.sign(a) + np.sign(b - 0.3) + 0.05 * noise),
        "cvlp_trend": on_surface(lambda a, b, noise: 3 * a + 0.3 * np.cos(3 * b) + 0.1 * noise),
        "cvlp_local": on_surface(_waves, "extender.local_neighbors=10"),
        "cvlp_groups": on_surface(_waves, "data.groups=batch", "data.weight=weight"),
        "cvlp_unsolved": on_surface(_waves, "extender.solve=none"),
        "cvlp_manhattan": on_surface(_waves, "kernel.metric=manhattan"),
        "map_cvlp": mapped(80, *principal, "embedder.extender=cvlp"),
        "cvlp_simulator": on_surface(lambda a, b, noise: _waves(a, b, 0), n_rows=60),
        "cvlp_extra": on_surface(_waves, "extender.extra_members=[nn]", "extender.solve=none"),
        "blend": on_surface(_skewed, "extender=blend", "extender.members=[nn,ridge,splines]"),
        "process_large": as_if_large()(on_surface)(_waves, "extender=process", n_rows=200),
        "wrapped": on_surface(_waves, "extender=alp", "wrap=[learned_metric,conformal]"),
        "alp_plus": on_surface(_waves, "extender=alp_plus"),
        "imputed": on_table(60, "data.target=y", "data.missing=impute"),
        "targets_apart": _model(
            table(60, seed=0).assign(z=lambda rows: rows.z.mask(rows.a > 0.5)),
            *("extender=nn", "wrap=conformal", "data.features=[a,b,site]", "data.target=[y,z]"),
        ),
    }
    for name, model in models.items():
        if (folder / f"{name}.npz").exists():
            continue
        save(model, folder / f"{name}.npz")
        with warnings.catch_warnings(action="ignore"):
            model.predict_frame(rows).to_csv(
                folder / f"{name}.csv", index=False, float_format="%.10g"
            )


if __name__ == "__main__":
    write_fixtures()
