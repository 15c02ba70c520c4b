"""The view of an experiment that the printed address opens: its table says what won."""

import json

from alpframe.tracking.record import BEST_METHOD, SCORES

_KEY = "alpframe"
# The UI shows no metric unless asked, and passes over those that no run has.
_WIDTHS = {
    f"tags.`{BEST_METHOD}`": 130,
    **{f"metrics.`best_{score}`": 130 for score in ("mean_rank", *SCORES)},
    **{f"metrics.`{score}`": 110 for score in SCORES},
    "attributes.`Dataset`": 140,
    "attributes.`Models`": 100,
}
TAG = f"mlflow.sharedViewState.{_KEY}"
STATE = json.dumps(
    {"selectedColumns": [*_WIDTHS], "columnOrder": [*_WIDTHS], "columnWidths": _WIDTHS}
)


def page(experiment_id: str) -> str:
    """Return the path of the view. The UI's front page is for language models and shows no runs."""
    query = f"workflowType=machine_learning&viewStateShareKey={_KEY}"
    return f"/#/experiments/{experiment_id}/runs?{query}"
