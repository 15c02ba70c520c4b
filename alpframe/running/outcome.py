"""What `alpframe.run` returns."""

from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from alpframe.comparison.text import aligned, number
from alpframe.data import read_back
from alpframe.running.config.nesting import below
from alpframe.tasks import Result
from alpframe.tracking import Record
from alpframe.tracking.record import CHOSEN, COMMAND

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Run:
    """The results of one job.

    Attributes
    ----------
    name : str
    metrics : dict
        Numbers such as ``test_rmse``, by name.
    curves : dict
        Curves such as ``loocv_rmse``, each a dict from step to value.
    figures : dict
        Matplotlib figures, by the stems of their files.
    model : Model or None
        Predicts from raw rows, as the run's ``model.npz`` does.
    notes : list of str
        What was done to the data, and other remarks.
    chosen : dict
        The value that ``tune.*`` chose for each key, as the command would spell it.
    command : str
        The line that repeats the run.
    folder : Path
    run_id : str or None
        In MLflow.
    """

    def __init__(self, record: Record, result: Result) -> None:
        self.name = record.name
        self.metrics = record.metrics
        self.curves = record.curves
        self.figures: dict[str, Figure] = result.figures
        self.model: Any = result.model
        self.notes = record.notes
        self.chosen = below(record.tags, CHOSEN)
        self.command = record.tags[COMMAND]
        self.folder = Path(record.output_dir)
        self.run_id = record.run_id
        self._result = result

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Data frames such as ``predictions``, by the stems of their files."""
        streamed = [path for path in self._result.files if path.suffix == ".csv"]
        texts = self._result.text_columns
        read = {path.stem: read_back(path, texts.get(path.stem, ())) for path in streamed}
        return self._result.tables | read

    def __repr__(self) -> str:
        return f"{self.name}\n{aligned(self._rows())}"

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{escape(k)}</th><td>{v}</td></tr>" for k, v in self._rows())
        remarks = [*self.notes, f"Figures: {', '.join(self.figures) or 'none'}."]
        text = "".join(f"<p>{escape(remark)}</p>" for remark in remarks)
        return f"<p><b>{escape(self.name)}</b></p><table>{rows}</table>{text}"

    def _rows(self) -> list[list[str]]:
        return [[key, number(value)] for key, value in self.metrics.items()]
