"""An extender's error by level, and what its fit chose."""

from typing import Any

import numpy as np
from sklearn.base import clone

from alpframe.extenders import LaplacianPyramid, exact_loocv_curve
from alpframe.extenders.base import label_of
from alpframe.extenders.ladder import checked_scales
from alpframe.kernels.base import resolve_kernel
from alpframe.runtime.curves import (
    BY_LEVEL,
    by_level,
    curves_of,
    feature_maps,
    has_idle_pyramid,
    layers,
)
from alpframe.runtime.hooks import shortcut
from alpframe.tasks.base.result import Result


def error_curves(extender: Any, X: np.ndarray, y: np.ndarray, exact: bool) -> Result:
    """Collect the curves of an extender fitted to ``X`` and ``y``; ``exact`` adds true LOOCV.

    A wrapper has those of its ``extender_``.
    """
    *wrappers, inner = layers(extender)
    result = Result(curves=curves_of(inner))
    for layer in inner, *reversed(wrappers):  # of two estimates, the outer is the model's
        result.update(_choices(layer))
    if not (has_idle_pyramid(inner) or hasattr(inner, "n_neighbors_")):
        result.update(_by_level(inner))
    if BY_LEVEL in result.curves and feature_maps(wrappers):
        result.tags["held_out_kind"] += ", in a learned metric"
        result.notes.append(
            "The metric was learned from the rows that the curve by level holds out, so the curve "
            "is optimistic. cv_rmse is not."
        )
    if exact:
        for feature_map in feature_maps([*wrappers, inner]):  # the scales are in a learned metric
            X = feature_map(X)
        result.update(_plain_pyramid_curves(inner, X, y))
    return result


def _choices(extender: Any) -> Result:
    result = Result()
    for name in ("n_levels", "n_neighbors"):
        if hasattr(extender, f"{name}_"):
            result.metrics[name] = int(np.max(getattr(extender, f"{name}_")))
    if shares := getattr(extender, "shares_", None):
        result.update(_blend(shares, hasattr(extender, "loocv_curve_")))
    for name in ("sigma0", "mu", "cv_rmse", "loocv_recall"):
        if getattr(extender, f"{name}_", None) is not None:
            result.metrics[name] = _pooled(getattr(extender, f"{name}_"))
    if has_idle_pyramid(extender):
        result.metrics["n_levels"] = 0
    if hasattr(used := getattr(extender, "kernel_", None), "profile"):
        result.tags["extender_kernel"] = name = label_of(used)
        asked = getattr(extender, "kernel", None) or "gaussian"
        if (asked := asked if isinstance(asked, str) else label_of(asked)) != name:
            result.notes.append(f"The kernel {name} stood in for {asked}, being quicker here.")
    return result


def _blend(shares: dict[str, Any], has_curve: bool) -> Result:
    """Say what a blend is made of, since its curve and its level are those of one part only."""
    means = {name: float(np.mean(share)) for name, share in shares.items()}
    metrics = {f"share_{name}": mean for name, mean in means.items()}
    if "pyramid" not in means or not has_curve:
        return Result(metrics=metrics)
    note = (
        "The error curve is its pyramid's alone; n_levels is its finest level in the blend, not "
        "the curve's minimum."
        if means["pyramid"]
        else "The pyramid has no share; loocv_rmse, sigma0 and mu only say what was tried."
    )
    return Result(metrics=metrics, notes=[f"The model is a blend (share_*). {note}"])


def _by_level(extender: Any) -> Result:
    """Return the held-out curve under the name that all pyramids share, and its chosen value."""
    if (curve := getattr(extender, "loocv_curve_", None)) is not None:
        usual = "folds" if hasattr(extender, "cv_rmse_") else "leave-one-out"
        kind = getattr(extender, "held_out_kind_", None) or usual
    elif cross_validate := shortcut(extender, "held_out_curve", "predict"):
        try:
            curve, kind = cross_validate()
        except (ValueError, MemoryError) as error:  # the fit itself needed no folds
            return Result(notes=[f"This run has no held-out curve. {error}"])
    else:
        return Result()
    result = Result(curves={BY_LEVEL: by_level(curve)}, tags={"held_out_kind": kind})
    curve, lasts = np.reshape(curve, (len(curve), -1)), np.ravel(getattr(extender, "n_levels_", 0))
    is_one_level = not (hasattr(extender, "shares_") or getattr(extender, "local_neighbors", None))
    if getattr(extender, "chosen_rmse_", None) is not None:
        result.metrics["chosen_level_rmse"] = _pooled(extender.chosen_rmse_)
    elif is_one_level and 1 <= lasts.min() <= lasts.max() <= len(curve):
        chosen = curve[lasts.astype(int) - 1, np.arange(curve.shape[1])]
        result.metrics["chosen_level_rmse"] = _pooled(chosen)
    return result


def _pooled(values: Any) -> float:
    """Pool several targets' errors as ``test_rmse`` does."""
    return float(np.sqrt(np.mean(np.square(values))))


def _plain_pyramid_curves(extender: Any, X: np.ndarray, y: np.ndarray) -> Result:
    """Run the plain pyramid down the extender's scales, with and without leaving rows out."""
    try:
        sigmas = checked_scales(getattr(extender, "sigmas_", None), "Its sigmas_")
        kernel = resolve_kernel(getattr(extender, "kernel_", getattr(extender, "kernel", None)))
    except ValueError as error:
        note = f"exact_loocv applies to pyramids only, so {label_of(extender)} has no exact curve."
        return Result(notes=[f"{note} {error}"])
    n_jobs = getattr(extender, "n_jobs", None)
    plain = LaplacianPyramid(kernel=kernel, sigmas=list(sigmas), tol=0, n_jobs=n_jobs)
    smoother: Any = getattr(extender, "smoother_", None)
    if not hasattr(smoother, "estimate") or shortcut(
        smoother, "is_average", "statistics", "estimate"
    ):
        exact = exact_loocv_curve(X, y, kernel=kernel, sigmas=sigmas)
        plain.fit(X, y)
    else:
        exact = plain.set_params(smoother=clone(smoother), cv="exact").fit(X, y).loocv_curve_
    return Result(
        metrics={"exact_loocv_n_levels": int(np.max(exact.argmin(axis=0))) + 1},
        curves={
            "exact_loocv_rmse": by_level(exact),
            "training_rmse": by_level(plain.training_curve_),
        },
    )
