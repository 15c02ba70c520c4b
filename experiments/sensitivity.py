"""How far scores move when one tuned constant does: the ranges in the source's comments.

Every score is taken on the rows that are fitted, or on folds of a table's training rows.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from pkgutil import resolve_name
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.stats import spearmanr
from sklearn.datasets import make_swiss_roll
from sklearn.manifold import TSNE
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import scale

import alpframe
from alpframe.geometry import Points
from alpframe.geometry.scales import diameter
from experiments import reference_sets
from experiments.map_sets import developing, labelled, path_of
from experiments.verdicts import run_sections

ROWS = 700
MAP_SETS = ("digits", "PBMC", "COIL20", "USPS", "wine z", "breast cancer z")
CLASS_TABLES = ("segment", "waveform", "letter", "ionosphere")  # no constant was chosen on these
TABLES = ("concrete", "airfoil", "wine", "power", "kin8nm", "CASP")
CVLP_TABLES = (
    "abalone",
    "cpu_act",
    "elevators",
    "energy",
    "fuel",
    "grid_stability",
    "pol",
    "quakes",
)
CVLP_CONSTANTS = {
    "metric.likelihood": "_RATE _MIXING_SPEED _SCALE_PRIOR _RANK_PRIOR _MIXING_PRIOR _FINER "
    "_FAINTER _FIRST_NOISE _SMOOTH_RANK_LOGIT",
    "metric.learning": "_BATCH_ROWS _FEWEST_STEPS _ROWS_PER_MIXED_FEATURE",
    "metric.features": "_RARE_RANGE",
    "process.gaussian_process": "MARGIN",
    "ridge.regression": "_TEMPER _KERNEL_TEMPER",
    "nested.skew": "_MILD_SKEW _NEAREST_POLE _TIED_SHIFT",
    "nested.gaps": "_HELD_SHARE _BAND_UNITS _FAR_BAND_UNITS",
    "blend.stacking": "_BORROWED_TESTS",
    "conformal.calibration": "NOISE_NEIGHBORS _EVEN_TESTS",
    "cvlp.trend": "_END _CLEAR _ALIKE",
}


def vary(score: Callable[[], dict[str, float]], constants: dict[str, tuple]) -> None:
    """Print the scores as they are, and their change with each other value of each constant."""
    warnings.simplefilter("ignore")
    usual = score()
    print("  as it is:", *(f"{name} {value:.3f}" for name, value in usual.items()), sep="  ")
    for name, values in constants.items():
        for value in values:
            with patch(f"alpframe.{name}", value):
                changes = [f"{key} {new - usual[key]:+.3f}" for key, new in score().items()]
            print(f"  {name} = {value}:", *changes, sep="  ", flush=True)


@cache
def classes(name: str, n_rows: int | None = ROWS) -> tuple[np.ndarray, np.ndarray]:
    if name in CLASS_TABLES:
        table = pd.read_csv(path_of(f"classification/{name}.csv.gz"))
        X, labels = scale(table.iloc[:, :-1].astype(float)), table.iloc[:, -1].to_numpy(str)
    else:
        X, labels = labelled(name, usps_rows=None)
    rows = np.random.default_rng(0).permutation(len(X))[:n_rows]
    return X[rows], labels[rows]


@cache
def trajectories() -> list[tuple]:
    return [developing(name) for name in ("guo", "krumsiek11")]


def agreement(a: np.ndarray, b: np.ndarray) -> float:
    return abs(spearmanr(a, b)[0])


def vote(places: np.ndarray, labels: np.ndarray) -> float:
    return KNeighborsClassifier(10).fit(places, labels).score(None, labels)


def task_embed() -> alpframe.DiffusionMap:
    return alpframe.DiffusionMap(sigma="adaptive", alpha=0.5, n_components=10)


def map_scores() -> dict[str, float]:
    """Votes; clusters, also beside near-copies; pseudotime, also of new rows; order on a roll."""
    model, scores = task_embed(), defaultdict(list)
    for name in MAP_SETS + CLASS_TABLES:
        X, labels = classes(name)
        scores["vote"].append(vote(model.fit_transform(X), labels))
        noise = 1e-3 * X.std() * np.random.default_rng(0).normal(size=(120, X.shape[1]))
        for key, rows in (("ARI", X), ("copies", np.r_[X, X[:20].repeat(6, axis=0) + noise])):
            clusters = alpframe.SpectralClustering(n_clusters=len(set(labels))).fit_predict(rows)
            scores[key].append(adjusted_rand_score(labels, clusters[: len(X)]))
    for X, stage, root in trajectories():
        joint = model.fit(X).pseudotime(root)
        scores["pseudotime"].append(agreement(joint, stage))
        for seed in range(4):
            is_new = np.random.default_rng(seed).random(len(X)) < 0.25
            is_new[root] = False
            placed = model.fit(X[~is_new]).pseudotime(int(np.sum(~is_new[:root])), X[is_new])
            scores["new rows"].append(agreement(placed, joint[is_new]))
    for seed, n_rows in enumerate(range(500, 1100, 75)):
        X, angle = make_swiss_roll(n_rows, noise=0.05, random_state=seed)
        scores["roll"].append(agreement(model.fit_transform(X)[:, 0], angle))
    return {key: float(np.mean(values)) for key, values in scores.items()}


def adaptive() -> None:
    """The adaptive graph, on ten labelled sets, two trajectories and eight Swiss rolls."""
    own = {
        "_NEAR_COPY": (0, 0.1, 0.4),
        "_DECAY": (0, 1.5, 5),
        "_MOST_EXTRA": (0, 3, 5),
        "_EXTRA_PER_NEIGHBOR": (1,),
        "_NARROW_NEIGHBORS": (15, 25),
        "_CLEAN_POWER": (0, 2, 8),
        "SMALLEST_CLUSTER": (5, 13),
    }
    vary(
        map_scores,
        {f"embedders.adaptive.{name}": values for name, values in own.items()}
        | {
            "DiffusionMap._adaptive_neighbors": (15, 20, 45),
            "DiffusionMap._one_sided": (0.1, 0.2, 1),
            "SpectralClustering._adaptive_neighbors": (15, 30),
            "SpectralClustering._one_sided": (0.1, 0.5),
        },
    )


def neighbours() -> None:
    """The vote on maps of whole larger sets, by the graph's number of neighbours."""
    for name in ("letter", "USPS"):
        X, labels = classes(name, None)
        for k in (15, 20, 30):
            model = task_embed().set_params(kernel=alpframe.KnnKernel(n_neighbors=k))
            print(f"  {name}, {len(X)} rows, k = {k}: {vote(model.fit_transform(X), labels):.3f}")


def outliers() -> None:
    """The largest jump between sorted distances from the root, in their farthest 15 %."""
    thymus = pd.read_csv(path_of("manifolds/thymus.csv.gz"), nrows=3000).to_numpy()
    for X, _, root in (*trajectories(), (thymus, None, 0)):
        times = np.sort(task_embed().fit(X).pseudotime(root))[-int(0.15 * len(X)) :]
        print(f"  {len(X)} rows: {(times[1:] / times[:-1]).max():.2f}")


def unrolling() -> None:
    """The kernel-sum rule and the test for harmonics, on twenty Swiss rolls."""

    def score() -> dict[str, float]:
        model = alpframe.DiffusionMap(sigma="kernel_sum", n_components=2, drop_harmonics=True)
        found = []
        for seed in range(20):
            X, angle = make_swiss_roll(1200 + 100 * (seed % 10), noise=0.05, random_state=seed)
            places = model.set_params(kernel="knn").fit_transform(X)
            found.append(min(agreement(places[:, 0], angle), agreement(places[:, -1], X[:, 1])))
        return {"unrolled": float(np.sum(np.array(found) > 0.9))}

    vary(
        score,
        {
            "embedders.bandwidth._KERNEL_SUM_NEIGHBORS": (32, 48, 96, 128),
            "embedders.harmonics._PATCH_ROWS": (20, 60),
            "embedders.harmonics._PREDICTOR_ROWS": (4, 16),
            "embedders.harmonics._NEW_SHARE": (0.2, 0.3, 0.5, 0.6),
            "embedders.harmonics._STIFFNESS": (10, 100),
            "embedders.harmonics._LOOP_SHARE": (0.6, 0.95),
        },
    )


def mode() -> None:
    """Leave-one-out recall of ``mode`` on t-SNE maps of four sets."""
    rows = [classes(name)[0] for name in ("digits", "PBMC", "USPS", "segment")]
    maps = [(X, TSNE(random_state=0).fit_transform(X)) for X in rows]

    def score() -> dict[str, float]:
        return {"recall": np.mean([alpframe.ModeExtender().fit(*m).loocv_recall_ for m in maps])}

    own = {
        "_STEPS": (0, 3, 30),
        "_PULL_TAPER": (0.1, 1),
        "_SHEPARD_POWER": (2, 6),
        "_COUNTS": ((15,), (5, 10, 15, 25, 50)),
        "_WIDTHS": ((1.0,), (0.5, 0.7, 1.0, 1.5, 2.0, 3.0)),
    }
    vary(score, {f"extenders.mode.{name}": values for name, values in own.items()})


def _times_diameter(factor: float, points: Points) -> float:
    return factor * diameter(points)


def scales() -> None:
    """The scales that alp and nystrom try: RMSE over the target's deviation, on six tables."""
    tables = [reference_sets.load(name)[:2] for name in TABLES]
    picks = [np.random.default_rng(0).permutation(len(y))[:ROWS] for _, y in tables]
    tables = [(X[rows], y[rows]) for (X, y), rows in zip(tables, picks, strict=True)]

    def error(name: str) -> dict[str, float]:
        model, errors = alpframe.create("extender", name), []
        for X, y in tables:
            missed = model.fit(X[:450], y[:450]).predict(X[450:]) - y[450:]
            errors.append(np.sqrt(np.mean(missed**2)) / y.std())
        return {name: float(np.mean(errors))}

    own = {
        "_CLEAR_RISE": (1.01, 2),
        "_CLEAR_SHRINK": (2, 16),
        "_LOCAL_ROWS": (10, 100),
        "_BELOW_RESOLUTION": (1, 16),
    }
    starts = tuple(partial(_times_diameter, by) for by in (0.5, 1.4, 4))
    constants = {f"extenders.ladder.{name}": values for name, values in own.items()}
    vary(lambda: error("alp"), constants | {"kernels.operator.diameter": starts})
    own = {"_CLEARLY_WORSE": (1.02, 2), "_SMALLEST_EIGENVALUE": (1e-10, 1e-6)}
    vary(lambda: error("nystrom"), {f"extenders.nystrom.{k}": v for k, v in own.items()})


def cvlp() -> None:
    """The mean logarithms of cvlp's RMSE and of Winkler's score of 90 % intervals, on eight tables.

    Each constant that acts on a small table is halved and doubled.
    """
    problems = []
    for name in CVLP_TABLES:
        X, y, *_ = reference_sets.load_table(name)
        problems.append(reference_sets.standardised(X, y, np.arange(len(y)) >= 320))

    def score(seed: int = 0) -> dict[str, float]:
        scores = defaultdict(list)
        for problem in problems:
            model = alpframe.CrossValidatedPyramid(random_state=seed).fit(problem.X, problem.y)
            lower, upper = model.predict_interval(problem.X_test, 0.9)
            outside = np.abs(problem.y_test - np.clip(problem.y_test, lower, upper))
            scores["error"].append(problem.rmse(model.predict(problem.X_test)))
            scores["intervals"].append(np.mean(upper - lower + 2 / (1 - 0.9) * outside))
        return {key: float(np.mean(np.log(values))) for key, values in scores.items()}

    constants = {}
    for file, names in CVLP_CONSTANTS.items():
        for name in (f"extenders.{file}.{name}" for name in names.split()):
            value = resolve_name(f"alpframe.{name}")
            constants[name] = type(value)(value / 2), 2 * value
    for seed in (1, 2):
        print(
            f"  random_state={seed}:", *(f"{k} {v:.3f}" for k, v in score(seed).items()), sep="  "
        )
    vary(score, constants)


if __name__ == "__main__":
    run_sections(adaptive, neighbours, outliers, unrolling, mode, scales, cvlp)
