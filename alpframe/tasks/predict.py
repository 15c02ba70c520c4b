"""``task=predict``."""

from pathlib import Path
from time import perf_counter

import pandas as pd

from alpframe.data import read_chunks
from alpframe.storage import load
from alpframe.storage.atomic import replacing
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.model import Model
from alpframe.tasks.base.result import Result


def predict(
    job: Job, *, id_column: str | int | None = None, coverage: float | None = None
) -> Result:
    """Apply a saved model to every row of a dataset, in order.

    The rows are read and written piece by piece, so they need not fit in memory.
    """
    assert job.model is not None  # check_job saw to that
    model = _load_model(job.model)
    chunks = read_chunks(
        job.dataset, job.params, model.preprocessor, seed=job.seed, id_column=id_column
    )
    path, n_rows, start = job.output_dir / "predictions.csv", 0, perf_counter()
    # A bad row half-way must not leave a file that looks complete.
    with replacing(path) as file:
        for frame, ids in chunks:
            table = _with_ids(model.predict_frame(frame, coverage), ids)
            table.to_csv(file, index=False, header=n_rows == 0)
            n_rows += len(table)
        if not n_rows:
            raise ValueError("There are no rows to predict. Check data.path.")
    metrics = {"n_rows": n_rows, "predict_seconds": perf_counter() - start}
    return Result(metrics=metrics, files=[path])


def _load_model(path: Path) -> Model:
    model = load(path)
    if not isinstance(model, Model):
        raise ValueError(
            f"{path} holds a bare {type(model).__name__}, without the columns and preprocessing "
            "that task=predict needs. Apply it in Python with alpframe.load, or fit with task=fit."
        )
    return model


def _with_ids(table: pd.DataFrame, ids: pd.Series | None) -> pd.DataFrame:
    if ids is not None:
        name = str(ids.name)
        table.insert(0, f"id_{name}" if name in table else name, ids.to_numpy())
    return table
