"""``task=impute``."""

import warnings

import numpy as np
import pandas as pd
from sklearn.base import clone

from alpframe.data import Preprocessor
from alpframe.data.preprocessing.gaps import Encoded
from alpframe.data.whole_table import WholeTable
from alpframe.data.wording import counted, listing
from alpframe.geometry.scales import sample_rows
from alpframe.tasks.base.clock import work_seconds
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.result import Result

_HIDDEN_SHARE = 0.1  # more would leave the trial clearly less to go by than the real filling has
_HIDING_STREAM = 4  # apart from those of the split and the samples


def impute(job: Job) -> Result:
    """Write the table with its gaps filled, and say how well each column can be filled.

    The extender is the imputer's local part. Columns that are no features, such as a target or
    ids, are written as they are, and play no part.

    Notes
    -----
    - ``error_over_median`` sums up ``columns.csv`` for the columns that were filled.
    - A column without any value stays as it is, and a row without any gets the columns' means.
    """
    job = job.for_task("impute", {})
    steps, table = job.split.preprocessor, WholeTable.load(job.dataset, job.params, job.seed)
    if steps.imputer is None:
        raise ValueError("task=impute fills features, and cannot fill precomputed distances.")
    encoded = table.encoded(steps)
    with warnings.catch_warnings(action="ignore"):  # the notes say it in the table's own terms
        filled = encoded._replace(values=steps.imputer.transform(encoded.with_nan()))
    imputed = table.with_values(steps, filled)
    result = _trial(steps, encoded, job.seed)
    result.metrics |= {"n_rows": len(imputed), "n_filled": int(encoded.gaps.sum())}
    result.tables |= {"imputed": imputed, "filled": _record(imputed, steps, encoded.gaps)}
    result.notes += _notes(table, steps, encoded.gaps)
    return result


def _record(imputed: pd.DataFrame, steps: Preprocessor, gaps: np.ndarray) -> pd.DataFrame:
    """List the filled cells: the row's position from 0, the column and the new value."""
    rows, columns = gaps.nonzero()
    names = np.array(steps.encoded_columns, dtype=object)
    values = imputed[names].to_numpy()[rows, columns]
    return pd.DataFrame({"row": rows, "column": names[columns], "value": values})


def _trial(steps: Preprocessor, encoded: Encoded, seed: int) -> Result:
    """Hide some cells from a new imputer, and compare its errors on them with the median's."""
    rows = sample_rows(len(encoded.values), steps.imputer.max_donors)
    truth, gaps, blocks = encoded.values[rows], encoded.gaps[rows], encoded.blocks
    is_hidden = _hidden(gaps, np.random.default_rng([seed, _HIDING_STREAM]))
    shown, start = Encoded(truth, gaps | is_hidden, blocks).with_nan(), work_seconds()
    with warnings.catch_warnings(action="ignore"):
        guesses = clone(steps.imputer).fit_transform(shown)
    seconds, lines = work_seconds() - start, []
    for block, name in enumerate(steps.encoded_columns):
        places, is_label = blocks == block, name in steps.categories
        known = shown[~(gaps | is_hidden)[:, block]][:, places]
        usual = known.mean(axis=0) if places.sum() > 1 else np.median(known, axis=0)
        cells = np.ix_(is_hidden[:, block], places)
        errors = [
            _error(truth[cells], guess, is_label, steps.angles.get(name))
            for guess in (guesses[cells], usual[None])
        ]
        counts = encoded.gaps[:, block].sum(), is_hidden[:, block].sum()
        lines.append([name, *counts, "share wrong" if is_label else "rmse", *errors])
    names = ["column", "n_filled", "n_hidden", "measure", "error", "median_error"]
    columns = pd.DataFrame(lines, columns=names)
    result = Result(metrics={"fit_seconds": seconds}, tables={"columns": columns})
    scored = columns[columns.median_error > 0]
    if len(scored := scored[scored.n_filled > 0] if scored.n_filled.any() else scored):
        squares = (scored.error / scored.median_error) ** 2
        weights = scored.n_filled if scored.n_filled.any() else None
        result.metrics["error_over_median"] = float(np.sqrt(np.average(squares, weights=weights)))
    return result


def _hidden(gaps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Choose cells, evenly over the rows, so that a hidden cell seldom loses another to go by."""
    places = rng.random(gaps.shape).argsort() + rng.random((len(gaps), 1))
    is_hidden = ~gaps & (places < _HIDDEN_SHARE * gaps.shape[1])
    return is_hidden & ~(gaps | is_hidden).all(axis=0)


def _error(truth: np.ndarray, guess: np.ndarray, is_label: bool, angle: dict | None) -> float:
    """Return the share of wrong labels, or the RMSE in the column's own unit."""
    if not len(truth):
        return np.nan
    if is_label:
        return float(np.mean(truth.argmax(axis=1) != guess.argmax(axis=1)))
    missed = guess - truth
    if angle is not None:
        turns = np.angle((guess @ [1, 1j]) * (truth @ [1, -1j]))
        missed = turns * angle["period"] / (2 * np.pi)
    return float(np.sqrt(np.mean(missed**2)))


def _notes(table: WholeTable, steps: Preprocessor, gaps: np.ndarray) -> list[str]:
    notes = [] if gaps.any() else ["No feature has a gap, so imputed.csv is the table as it was."]
    if n_empty := int(gaps.all(axis=1).sum()):
        notes.append(
            f"Gave the columns' means and commonest labels to {counted(n_empty, 'row')} with no "
            "value in any feature."
        )
    left = table.features.drop(columns=steps.columns)
    if len(unfilled := left.columns[left.isna().any()]):
        notes.append(f"Left the gaps in {listing(unfilled)}, as such columns are dropped.")
    return notes
