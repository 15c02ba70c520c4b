"""The view of an experiment that the printed address opens: its table says what won."""

import json

from alpframe.tracking.record import BEST_METHOD, SCORES

_KEY = "alpframe"
# The UI shows no metric unless asked, and passes over those that no run has.
_COLUMNS = [
    *("attributes.`Dataset`", "attributes.`Models`", f"tags.`{BEST_METHOD}`"),
    *(f"metrics.`best_{score}`" for score in ("mean_rank", *SCORES)),
    *(f"metrics.`{score}`" for score in SCORES),
]
TAG, STATE = f"mlflow.sharedViewState.{_KEY}", json.dumps({"selectedColumns": _COLUMNS})


def page(experiment_id: str) -> str:
    """Return the path of the view. The UI's front page is for language models and shows no runs."""
    query = f"workflowType=machine_learning&viewStateShareKey={_KEY}"
    return f"/#/experiments/{experiment_id}/runs?{query}"
