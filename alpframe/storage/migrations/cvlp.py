"""The cross-validated pyramid of formats 1 to 3."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from alpframe.storage.classes import stored_class

State = dict[str, Any]

# Up to format 3 a component's model is its fields, and its name tells its class.
_MODELS = {
    "linear": "ridge_regression",
    "kernel_ridge": "ridge_regression",
    "smooth": "gaussian_process",
    "rough": "gaussian_process",
    "sparse": "sparse_process",
    "splines": "spline_sum",
}


@dataclass
class Format1FeatureMap:
    """Straightens each feature that has a knee by asinh, which no warp can stand for."""

    origins: np.ndarray
    knees: np.ndarray
    centres: np.ndarray
    projection: np.ndarray
    unmixing = None

    def __call__(self, X: Any) -> np.ndarray:
        bent = np.clip(X.toarray() if sparse.issparse(X) else X, -1e145, 1e145) - self.origins
        has_knee = self.knees > 0
        bent[:, has_knee] = np.arcsinh(bent[:, has_knee] / self.knees[has_knee])
        bent -= self.centres
        return bent * self.projection if self.projection.ndim == 1 else bent @ self.projection


def cross_validated_pyramid(state: State) -> State:
    """Give it components, no trend beyond its range, no limits, and symmetric intervals."""
    if "calibration_" not in state:
        return state
    state = state if "components_" in state else _of_format_2(state)
    if isinstance(fields := state["feature_map_"], dict):
        kind = stored_class("alpframe/feature_map") if "warp" in fields else Format1FeatureMap
        state = state | {"feature_map_": kind(**fields)}
    added = {"part_names_": [], "dropped_rows_": np.arange(0)}
    return added | state | {"components_": list(map(_built, state["components_"]))}


def _built(component: State) -> State:
    if not isinstance(old := component["model"], dict):
        return component
    fields = {name.replace("cell_of", "block_of"): part for name, part in old.items()}
    return component | {"model": stored_class(f"alpframe/{_MODELS[component['name']]}")(**fields)}


def _of_format_2(state: State) -> State:
    state = dict(state) if "blend_" in state else _of_format_1(dict(state))
    n_targets, blend = state["y_scale_"].size, state["blend_"]
    state["components_"] = [
        _component(process, blend["solved"][:, 2 * number : 2 * number + 2])
        for number, process in enumerate(state.pop("solved_"))
    ]
    if blend is not None:
        kept = {name: blend[name] for name in ("knots", "plain", "faded")}
        state["blend_"] = kept | {"start": blend["trend"]}
    calibration = dict(state["calibration_"])
    calibration |= {
        "n_tested": calibration["n_tests"],
        "tested": "rows",
        "spread": {"origins": np.zeros(n_targets), "slopes": np.zeros(n_targets)},
        "sides": np.ones((2, n_targets)),
    }
    del calibration["n_tests"]
    return state | {
        "calibration_": calibration,
        "start_": state["trend_"],
        "trend_": None,
        "limits_": np.outer([-np.inf, np.inf], np.ones(n_targets)),
    }


def _component(process: State, shares: np.ndarray) -> State:
    """Move the retransformation bias, which was added to the prediction, into the origin."""
    model = {name: part for name, part in process.items() if name not in ("logarithm", "shifts")}
    origins = process["logarithm"]["origins"] + process["shifts"][1, 0]
    return {
        "name": "smooth" if model["covariance"]["is_smooth"] else "rough",
        "targets": np.arange(len(origins)),
        "shares": shares,
        "logarithm": process["logarithm"] | {"origins": origins, "smearing": np.ones(len(origins))},
        "model": model,
    }


def _of_format_1(state: State) -> State:
    """Return the state in format 2: one band, whose steps already carry their gains."""
    faded, old, one = state.pop("faded_shares_", None), state["calibration_"], np.ones(1)
    blend = None
    if state["level_errors_"] is None:
        faded = faded[None]
        blend = {
            "knots": one,
            "trend": np.ones_like(faded[:, 0]),
            "plain": 1 - faded,
            "faded": faded,
        }
    shares, n_tests = old["global_shares"][None], len(old["scores"])
    calibration = {
        "rows": state["scored_rows_"],
        "sizes": old["sizes"],
        "knots": one,
        "global_shares": shares,
        "scores": [old["scores"]],
        "independent": np.full(shares.shape, n_tests),
        "n_usual": 1,
        "n_tests": n_tests,
        "reach": np.inf,
        "deviations": np.zeros(1),
    }
    return state | {"blend_": blend, "solved_": (), "calibration_": calibration}
