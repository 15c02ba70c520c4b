"""What a task hands back: plain values that know nothing of Hydra or MLflow."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd
    from matplotlib.figure import Figure


@dataclass
class Result:
    """Everything that one run produced. Tables and figures are keyed by file stem."""

    metrics: dict[str, float] = field(default_factory=dict)
    higher_is_better: dict[str, bool] = field(default_factory=dict)
    """The direction of the metrics that come from score plugins."""
    curves: dict[str, dict[int, float]] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    """What the task wrote to the output folder itself, being too large to hold."""
    text_columns: dict[str, list[str]] = field(default_factory=dict)
    """Of the CSV files among those, by stem, the columns that hold text whatever it looks like."""
    notes: list[str] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)
    """Which algorithms did the work, where that is chosen from the data."""
    model: Any = None

    def update(self, part: Result) -> None:
        """Take in what one part of a run produced."""
        self.metrics |= part.metrics
        self.higher_is_better |= part.higher_is_better
        self.curves |= part.curves
        self.tables |= part.tables
        self.figures |= part.figures
        self.files += part.files
        self.text_columns |= part.text_columns
        self.notes += part.notes
        self.tags |= part.tags
        self.model = self.model if part.model is None else part.model
