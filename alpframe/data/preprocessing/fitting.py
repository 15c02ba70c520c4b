"""Learn a ``Preprocessor`` from the training rows."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from alpframe.data.frames import Frame, ordinary, pick
from alpframe.data.options import DataOptions
from alpframe.data.parsing.dates import find_date_format
from alpframe.data.preprocessing import counts, statistics
from alpframe.data.preprocessing.angles import angle_notes, fit_angle
from alpframe.data.preprocessing.column_fates import keep_columns
from alpframe.data.preprocessing.components import principal_axes
from alpframe.data.preprocessing.gaps import MOST_ENCODED
from alpframe.data.preprocessing.genes import most_variable
from alpframe.data.preprocessing.missing_indicators import informatively_missing
from alpframe.data.preprocessing.preprocessor import Preprocessor, numeric_block
from alpframe.data.preprocessing.units import RAW_COUNTS, shared_unit
from alpframe.data.wording import counted, listing

_STANDARDISED = "Standardised the columns, as their units seem to differ (data.standardize)."
_NOT_STANDARDISED = "Did not standardise the columns, as {} (data.standardize)."


def fit_preprocessor(
    X: Frame,
    y: np.ndarray | None,
    options: DataOptions,
    reading: dict[str, Any],
    periods: dict[str, float | None],
    for_map: bool,
    fit_imputer: Callable[[np.ndarray, np.ndarray], Any] | None = None,
) -> tuple[Preprocessor, np.ndarray, list[str]]:
    """Learn the preprocessing from typed training rows; also return their features, and notes."""
    kinds, notes = keep_columns(X, options)
    if text := [name for name in periods if kinds.get(name, "numbers") != "numbers"]:
        raise ValueError(f"data.periodic takes numbers, but {listing(text)} holds labels or dates.")
    angles = {
        name: fit_angle(name, X[name].to_numpy(dtype=float), period)
        for name, period in periods.items()
        if name in kinds
    }
    notes += angle_notes(angles)
    numeric = [name for name in kinds if kinds[name] != "labels" and name not in angles]
    formats = {
        name: find_date_format(X[name], options.date_format)
        for name in kinds
        if kinds[name] == "dates"
    }
    values = numeric_block(pick(X, numeric), formats)
    fill = statistics.medians(values)
    if not sparse.issparse(values):
        np.copyto(values, fill, where=np.isnan(values))
    total, looked_logged = None, False
    if options.log_counts:
        counts.check_counts(values, numeric, X.index)
        total, looked_logged = counts.typical_total(values), counts.look_logged(values)
        notes += _count_notes(total, looked_logged)
    genes, kept = None, numeric
    if options.top_genes and options.top_genes < len(numeric):
        genes, measure = most_variable(values, int(options.top_genes), total)
        kept = [numeric[gene] for gene in genes]
        notes.append(
            f"Kept {len(kept):,} of {len(numeric):,} features, by {measure} (data.top_genes)."
        )
    values = counts.normalised(values, total, genes)
    if genes is not None and total is None:  # with no totals to count, new rows need no others
        for name in set(numeric).difference(kept):
            del kinds[name]
            formats.pop(name, None)
        numeric, fill, genes = kept, fill[genes], None
    mean, deviation = _moments(values, kept)
    standardize = options.standardize
    if standardize == "auto" and for_map and angles:
        standardize = bool(kept) or len({angle["period"] for angle in angles.values()}) > 1
        notes.append(_STANDARDISED if standardize else _NOT_STANDARDISED.format("they are angles"))
    elif standardize == "auto" and for_map and len(kept) > 1:
        standardize = _map_needs_standardizing(values, kept, options, reading, notes)
    # On a map, a flag would tear the rows with gaps away from their neighbours.
    flagged = [] if y is None or for_map else _flagged(X, y, [*numeric, *angles], notes)
    preprocessor = Preprocessor(
        offered=list(X.columns),
        columns=list(kinds),
        categories={
            name: sorted(X[name].dropna().unique()) for name in kinds if kinds[name] == "labels"
        },
        date_formats=formats,
        fill=None if options.missing == "error" else fill,
        mean=mean,
        deviation=deviation,
        standardize=bool(standardize),
        clip=options.clip,
        reading=reading,
        count_total=total,
        counts_looked_logged=looked_logged,
        genes=genes,
        angles=angles,
        flagged=flagged,
        matches_loosely=True,
    )
    if fit_imputer is not None:
        _check_width(len(preprocessor.blocks))
        preprocessor.imputer = fit_imputer(preprocessor._encoded(X).with_nan(), preprocessor.blocks)
        notes += _sample_notes(preprocessor.imputer, len(X))
    if preprocessor._has_only_numbers and (fit_imputer is None or sparse.issparse(values)):
        wide, offset = preprocessor._scaled(values)
    else:
        del values
        wide, offset, _ = preprocessor._before_components(X)
    if options.pca:
        mean, preprocessor.loadings, share = principal_axes(wide, int(options.pca))
        preprocessor.centre = mean + offset
        notes.append(_components_note(preprocessor.loadings, int(options.pca), share))
    return preprocessor, preprocessor._projected(wide, offset), notes


def _check_width(width: int) -> None:
    if width > MOST_ENCODED:
        raise ValueError(
            f"Gaps can be imputed among at most {MOST_ENCODED:,} columns, counting each label as "
            f"one, and there are {width:,}. Choose fewer in data.features, or fit with "
            "data.missing=median."
        )


def _sample_notes(imputer: Any, n_rows: int) -> list[str]:
    if n_rows <= imputer.max_donors:
        return []
    return [f"The imputer learnt from a sample of {imputer.max_donors:,} of the {n_rows:,} rows."]


def _flagged(X: Frame, y: np.ndarray, names: list[str], notes: list[str]) -> list[str]:
    flagged = informatively_missing(ordinary(X), set(names), y)
    if flagged:
        notes.append(
            f"Whether {listing(flagged)} is missing goes with the target, so that is a feature too."
        )
    return flagged


def _count_notes(total: float, looked_logged: bool) -> list[str]:
    done = f"Scaled each row to a total of {total:,.6g} and took log(1 + x) (data.log_counts)."
    doubt = (
        "The values look logged already: they are small and not whole. If so, leave out "
        "data.log_counts, or pick the counts with data.variable."
    )
    return [done, doubt] if looked_logged else [done]


def _moments(values: Any, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(over="ignore", invalid="ignore"):
        mean, deviation = statistics.moments(values)
    varies = statistics.varying(values)
    extreme = ~np.isfinite(deviation) | (varies & (deviation == 0))
    if extreme.any():
        raise ValueError(
            f"Values in {listing(np.array(names)[extreme])} are too large or too small to square. "
            "Rescale them, or name a placeholder in data.na_values."
        )
    # Rounding gives a constant such as 0.1 a tiny deviation, which would blow up new values.
    return mean, np.where(varies, deviation, 0)


def _map_needs_standardizing(
    values: Any, names: list[str], options: DataOptions, reading: dict[str, Any], notes: list[str]
) -> bool:
    if options.log_counts:
        sign: str | None = "they are logarithms of counts"
    elif "pca" in str(reading.get("variable")).lower():
        sign = "they are principal components"
    else:
        sign = shared_unit(values, names)
    notes.append(_STANDARDISED if sign is None else _NOT_STANDARDISED.format(sign))
    if sign == RAW_COUNTS:
        notes.append("A map of raw counts is usually better with data.log_counts=true data.pca=50.")
    return sign is None


def _components_note(axes: np.ndarray, count: int, share: float) -> str:
    width, kept = axes.shape
    return (
        f"Reduced {counted(width, 'feature')} to {counted(kept, 'principal component')}"
        f"{', all that there are' if kept < count else ''}, with {share:.0%} of the variance "
        "(data.pca)."
    )
