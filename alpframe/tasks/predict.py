"""``task=predict``."""

from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

from alpframe.data import guard_note, read_chunks, write_csv
from alpframe.storage import load
from alpframe.storage.atomic import replacing
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.model import Model
from alpframe.tasks.base.predictions import with_ids
from alpframe.tasks.base.result import Result

_SHOWN_ROWS = 2000


def predict(
    job: Job,
    *,
    id_column: str | int | None = None,
    coverage: float | None = None,
    figures: bool = True,
) -> Result:
    """Apply a saved model to every row of a dataset, in order.

    The rows are read and written piece by piece, so they need not fit in memory.
    """
    assert job.model is not None  # check_job saw to that
    model = _load_model(job.model)
    chunks = read_chunks(
        job.dataset,
        job.params,
        model.preprocessor,
        seed=job.seed,
        id_column=id_column,
        own_ids=model.is_map,
    )
    path, n_rows, start = job.output_dir / "predictions.csv", 0, perf_counter()
    n_guarded, shown = 0, _Sample(job.seed)
    # A bad row half-way must not leave a file that looks complete.
    with replacing(path) as file:
        for frame, ids in chunks:
            table = model.predict_frame(frame, coverage)
            if figures and model.is_map:
                shown.add(table)
            table, guard = with_ids(table, ids), job.options.guard_csv
            n_guarded += write_csv(table, file, guard=guard, header=n_rows == 0)
            n_rows += len(table)
        if not n_rows:
            raise ValueError("There are no rows to predict. Check data.path.")
    metrics = {"n_rows": n_rows, "predict_seconds": perf_counter() - start}
    result = Result(metrics=metrics, files=[path])
    if n_guarded:
        result.notes.append(guard_note(n_guarded, path.name))
    if shown.rows is not None:
        from alpframe.tasks import figures as draw  # loads matplotlib

        with draw.drawing(result, job.title):
            result.figures["map"] = draw.new_rows_on_map(model, shown.rows, n_rows)
    return result


class _Sample:
    """An even sample of rows that arrive piece by piece."""

    def __init__(self, seed: int) -> None:
        self.rows: pd.DataFrame | None = None
        self._random = np.random.default_rng(seed)

    def add(self, table: pd.DataFrame) -> None:
        drawn = table.set_axis(self._random.random(len(table)))
        self.rows = pd.concat([self.rows, drawn]).sort_index().head(_SHOWN_ROWS)


def _load_model(path: Path) -> Model:
    model = load(path)
    if not isinstance(model, Model):
        raise ValueError(
            f"{path} holds a bare {type(model).__name__}, without the columns and preprocessing "
            "that task=predict needs. Apply it in Python with alpframe.load, or fit with task=fit."
        )
    return model
