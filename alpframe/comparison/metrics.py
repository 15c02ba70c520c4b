"""Which metric ranks a run, which way it points, and which others a table shows."""

from collections.abc import Sequence

from alpframe.registry import unknown_name
from alpframe.tracking.record import SCORES, Record

TIMES = ("fit_seconds", "predict_seconds")
_HIGHER_IS_BETTER = (
    *("test_accuracy", "joint_test_accuracy", "test_r2", "interval_coverage", "set_coverage"),
    *("recall", "label_accuracy", "cluster_agreement"),
)
_ALSO_SHOWN = (
    *("alignment_error", "recall", "label_accuracy", "strays"),
    *("interval_coverage", "interval_score"),
    *("test_log_loss", "validation_error", "cluster_agreement", "n_levels"),
)
_OF_A_MAP = ("n_components", "n_clusters", "smallest_cluster", "largest_cluster")


def usual_score(run: Record) -> str | None:
    """Return the metric that ranks a run unless another is asked for."""
    return next((key for key in SCORES if key in run.metrics), None)


def chosen_score(runs: Sequence[Record], request: str | None) -> str | None:
    """Return the metric that the user or a search chose, without the sign of its direction."""
    if not request:
        return min((run.ranked_by for run in runs if run.ranked_by), default=None)
    metric, logged = request.lstrip("+-"), sorted({key for run in runs for key in run.metrics})
    if logged and metric not in logged:
        raise ValueError(unknown_name("metric", metric, logged))
    return metric


def higher_is_better(runs: Sequence[Record], metric: str, request: str | None) -> bool:
    """Return a metric's direction: by the sign of the request, the runs' own word, or its name."""
    if request and request[0] in "+-":
        return request[0] == "+"
    stated = (run.higher_is_better[metric] for run in runs if metric in run.higher_is_better)
    return max(stated, default=metric in _HIGHER_IS_BETTER)


def also_shown(runs: Sequence[Record], score: str | None) -> list[str]:
    """Return the metrics that stand beside the score in these runs' table."""
    usual = [key for run in runs if (key := usual_score(run))]
    of_plugins = sorted({key for run in runs for key in run.higher_is_better})
    wanted = [*usual, *of_plugins, *_ALSO_SHOWN, *(() if score else _OF_A_MAP), *TIMES]
    logged = {key for run in runs for key in run.metrics}
    return [key for key in dict.fromkeys(wanted) if key in logged and key != score]
