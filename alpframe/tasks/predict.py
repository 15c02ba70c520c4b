"""``task=predict``."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from alpframe.data import guard_note, read_chunks, text_columns, write_csv
from alpframe.storage import load
from alpframe.storage.atomic import replacing
from alpframe.tasks.base.clock import work_seconds
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.model import Model
from alpframe.tasks.base.new_rows import NewRows
from alpframe.tasks.base.predictions import with_ids
from alpframe.tasks.base.result import Result
from alpframe.tasks.steps.mapping import annotated_copy
from alpframe.tasks.steps.truth import Truth

_SHOWN_ROWS = 2000


def predict(
    job: Job,
    *,
    id_column: str | int | None = None,
    coverage: float | None = None,
    annotate: bool = False,
    figures: bool = True,
) -> Result:
    """Apply a saved model to every row of a dataset, in order.

    The rows are read and written piece by piece, so they need not fit in memory. If they have the
    target, the predictions are scored.

    Parameters
    ----------
    id_column
        An input column that names the rows in the output.
    coverage
        That of prediction intervals and label sets; 0.9 by default.
    annotate
        Write ``annotated.h5ad``, a copy of the input with the results in it.
    figures
        Whether to draw them. Without, matplotlib is not imported.

    Notes
    -----
    - It logs ``n_rows`` and ``novel_share``. In the figure ``map``, novel rows are crosses.
    - The preprocessing is the model's own. A label may be spelt another way, such as RED for red or
      1 for True, where only one training label can be meant.
    - If a result has the name of the id column, the ids are written as ``id_<name>``.
    - A long file is read twice, as ``batch_novelty`` needs a look at all rows. Scoring keeps the
      scored rows' predictions in memory, and ``annotate`` keeps all.
    """
    assert job.model is not None  # check_job saw to that
    model = _load_model(job.model)
    truth, shown, tables = Truth(model), _Sample(job.seed), []
    read = partial(
        read_chunks,
        job.dataset,
        job.params,
        model.preprocessor,
        seed=job.seed,
        id_column=id_column,
        own_ids=model.is_map,
        targets=model.target_names,
        classes=truth.text_labels,
    )
    rows, path, start = NewRows(model, read), job.output_dir / "predictions.csv", work_seconds()
    n_guarded, texts = 0, set()
    # A bad row half-way must not leave a file that looks complete.
    with replacing(path) as file:
        for number, (predictions, (ids, y)) in enumerate(rows.predictions(coverage)):
            table = pd.DataFrame(predictions.columns)
            truth.add(y, predictions)
            if figures and model.is_map:
                shown.add(table)
            if annotate:
                tables.append(table.copy())
            table, guard = with_ids(table, ids), job.options.guard_csv
            texts.update(text_columns(table, ids=[] if ids is None else table.columns[:1]))
            n_guarded += write_csv(table, file, guard=guard, header=not number)
    metrics = {"n_rows": rows.n_rows, "predict_seconds": work_seconds() - start}
    if rows.novel_share is not None:
        metrics["novel_share"] = rows.novel_share
    result = Result(metrics=metrics, files=[path], notes=rows.notes)
    result.text_columns[path.stem] = sorted(texts)
    result.update(truth.scores(job.scores, rows.n_rows))
    if annotate:
        result.files.append(annotated_copy(job, pd.concat(tables), np.arange(rows.n_rows)))
    if n_guarded:
        result.notes.append(guard_note(n_guarded, path.name))
    if shown.rows is not None:
        from alpframe.tasks import figures as draw  # loads matplotlib

        with draw.drawing(result, job.title):
            result.figures["map"] = draw.new_rows_on_map(model, shown.rows, rows.n_rows)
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
