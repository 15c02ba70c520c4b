"""Choose the figures that suit a run's data and model."""

from matplotlib.figure import Figure

from alpframe import plots
from alpframe.tasks.result import Result
from alpframe.tasks.trial import Trial


def trial_figures(trial: Trial, result: Result) -> dict[str, Figure]:
    """Return the figures of a trial by file stem."""
    return _curve(result)


def _curve(result: Result) -> dict[str, Figure]:
    if not any(result.curves.values()):
        return {}
    step = "neighbours" if "n_neighbors" in result.metrics else "level"
    chosen = result.metrics.get("n_neighbors", result.metrics.get("n_levels"))
    return {"curve": plots.error_curves(result.curves, chosen, step, f"Error by {step}")}
