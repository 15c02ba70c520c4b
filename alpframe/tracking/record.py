"""The summary of one job that travels between workers, the store and the comparison."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

FINISHED, FAILED, KILLED, RUNNING = "FINISHED", "FAILED", "KILLED", "RUNNING"
REUSED = "REUSED"
"""A worker's answer for a job that finished before; no run has this status."""
CURVE = "loocv_rmse"
"""By the number of neighbours, if the run chose one. An older run has no other held-out curve."""
SCORES = (
    *("coordinate_error", "recall", "test_rmse", "test_accuracy", "validation_error"),
    "error_over_median",
)
"""A run is ranked by the first of these that it has."""
VERSION = "alpframe_version"
"""A parameter, since any release may correct a result."""
RECORD_FILE, METRICS_FILE, MODEL_FILE = "run.json", "metrics.json", "model.npz"

# The tags of runs in a store.
PARENT, DESCRIPTION, RUN_NAME = "mlflow.parentRunId", "mlflow.note.content", "mlflow.runName"
DIGEST, ERROR, OUTPUT_DIR = "data_digest", "error", "output_dir"
DATA_LABEL = "data_name"
DATA_SET = "data_set"
"""The name of any run's data, to filter by: the parameter ``data`` is "file" for every file."""
COMMAND, GIT_COMMIT, GIT_DIRTY = "command", "mlflow.source.git.commit", "mlflow.source.git.dirty"
CHOSEN = "chosen"
"""Begins the tags of the keys that a job tuned, as in ``chosen.extender.mu``."""
UNSWEPT = "unswept"
"""The words that a sweep's jobs have in common."""
REFERENCE = "reference"
"""A job's ``task.reference``, so that a later comparison is the one that its sweep made."""
BEST_METHOD, JOBS = "best_method", "jobs"
SWEEP = "alpframe.sweep"
"""Marks a parent run; the value is the same for sweeps of the same jobs."""
RANKING = "alpframe.ranking"
"""Holds the fields `RANKING_FIELDS` as JSON."""
RANKING_FIELDS = ("ineffective", "ranked_by", "higher_is_better")

_LONGEST_VALUE, _LONGEST_NAME = 6000, 250  # MLflow's limits


@dataclass
class Record:
    """What a job was asked to do, and how it went."""

    name: str
    params: dict[str, str]
    status: str = RUNNING
    digest: str = ""
    """Of the data; empty until they are loaded."""
    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, dict[int, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    tracking_error: str = ""
    """Why the store lacks this job, if it does."""
    output_dir: str = ""
    run_id: str | None = None
    parent_id: str | None = None
    sweep_id: str | None = None
    """Differs between a sweep and its resumption, which share a parent."""
    number: int | None = None
    ineffective: list[str] = field(default_factory=list)
    """The parameters, or whole groups of them, that had no bearing on the result."""
    ranked_by: str = ""
    """The metric that a search optimised, if the job was one of its trials."""
    higher_is_better: dict[str, bool] = field(default_factory=dict)
    """The direction of metrics that alpframe does not define itself."""
    tags: dict[str, str] = field(default_factory=dict)
    """Further text for the run's row in MLflow, such as the origins of its plugins."""
    data_label: str = ""
    """The name of a data set that has one apart from its keys: from OpenML, or in memory."""

    @property
    def objective(self) -> float | None:
        """What a sweeper minimises; none of this job's test rows has a part in it."""
        return self.metrics.get("validation_error")

    @property
    def run_name(self) -> str:
        """Its name in a store, where no sweep stands above it to say what else was set."""
        name = f"{self.name} {self.tags.get(UNSWEPT, '')}".rstrip()
        return name if len(name) <= _LONGEST_NAME else self.name[:_LONGEST_NAME]

    @property
    def chosen(self) -> dict[str, str]:
        """The values that its tuning chose, by their keys."""
        pairs = ((key.partition("."), value) for key, value in self.tags.items())
        return {key: value for (first, _, key), value in pairs if first == CHOSEN}

    @property
    def config_key(self) -> str:
        """The same for jobs with the same config."""
        return fingerprint(self.params)

    @property
    def key(self) -> str:
        """The same for jobs with the same config and data, and so the same result."""
        return f"{self.config_key}-{self.digest}"

    @property
    def data_name(self) -> str:
        """The file's name without its endings, or the data set's name."""
        if self.data_label or "data.path" not in self.params:
            return self.data_label or self.params.get("data", "")
        name = re.sub(r"\.(gz|bz2|xz|zip|zst)$", "", PurePath(self.params["data.path"]).name)
        return PurePath(name).stem or self.params["data.path"]

    def name_data(self, label: str) -> None:
        """Take the name that a data set turned out to have, into the job's name too."""
        if label and not self.data_label:
            self.data_label, source = label, re.escape(f" on {self.params['data']}")
            name = re.sub(f"{source}$", lambda _: f" on {label}", self.name)
            self.name = re.sub(r"\bdata\.id=\d+", lambda at: f"{at[0]} ({label})", name)

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Record":
        """Rebuild a record from JSON, which turned the steps of its curves into text."""
        record = cls(**{key: x for key, x in fields.items() if key in cls.__dataclass_fields__})
        for key, curve in record.curves.items():
            record.curves[key] = {int(step): value for step, value in curve.items()}
        return record


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Return a config as MLflow parameters, each group's ``_name_`` under the group's own key."""
    params = {}
    for key, value in config.items():
        name = prefix[:-1] if key == "_name_" else prefix + safe_key(str(key))
        if isinstance(value, Mapping) and value:
            params.update(flatten(value, f"{name}."))
        else:
            params[name] = _text(value)
    return params


def safe_key(key: str) -> str:
    """Replace the characters that MLflow refuses in a key."""
    return re.sub(r"[^\w\-. ]|\.(?=\.)|^\.", "_", key)[:200]


def fingerprint(value: Any) -> str:
    """Return a short, stable digest of plain values."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def _text(value: Any) -> str:
    plain = value is None or isinstance(value, bool | list | tuple)
    text = json.dumps(value, ensure_ascii=False, default=str) if plain else str(value)
    if len(text) > _LONGEST_VALUE:  # values that differ only past the cut must still differ
        return f"{text[: _LONGEST_VALUE - 20]}... {fingerprint(text)}"
    return text
