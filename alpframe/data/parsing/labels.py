"""Spell labels: as a file declares them, or, where it has only text, alike however they are typed.

A column of categorical dtype holds declared labels. There ``NA`` is a label, and ``1.1`` differs
from ``1.10``. In plain text the first is a gap and the other two are one number.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from alpframe.data.parsing.numerals import parse_table
from alpframe.data.parsing.spelling import tidy
from alpframe.data.wording import listing

TRUTH_VALUES = {"false": "0", "true": "1"}
WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,14}")  # as Python spells it, and a float holds it


def is_declared(column: pd.Series) -> bool:
    """Tell whether a column says that its cells are labels."""
    return isinstance(column.dtype, pd.CategoricalDtype)


def as_labels(column: pd.Series) -> pd.Series:
    """Return a column as text, in which numbers, truth values and gaps each have one spelling."""
    return _respelt(column, usual_spellings)


def as_declared(column: pd.Series) -> pd.Series:
    """Return a column as categories, with text as it is written."""

    def spell(values: Sequence[Any]) -> list[Any]:
        pairs = zip(values, usual_spellings(values), strict=True)
        return [
            tidy(value) or np.nan if isinstance(value, str) else usual for value, usual in pairs
        ]

    return _respelt(column, spell).astype("category")


def as_known(column: pd.Series, known: Collection[str]) -> pd.Series:
    """Return new cells as the declared labels ``known`` spell them.

    On its way through a CSV file or pandas, ``01`` may have become ``1.0`` and ``TRUE`` ``True``.
    Such a cell is matched where only one label can be meant.
    """
    by_usual = pd.Series(list(known), usual_spellings(list(known)), dtype=object)
    meant = by_usual[by_usual.index.notna() & ~by_usual.index.duplicated(keep=False)].to_dict()
    exact = set(known)

    def spell(value: Any, usual: Any) -> Any:
        if isinstance(value, str):
            text = tidy(value)
            if text in exact or (text and (is_declared(column) or _is_fraction(usual))):
                return text
        elif _is_fraction(usual) and usual not in meant and usual in exact:
            return f"{usual} (a number)"  # it may have been 1.1 or 1.10
        return meant.get(usual, usual)

    return _respelt(column, lambda values: list(map(spell, values, usual_spellings(values))))


def as_meant(labels: pd.Series, known: Collection[str]) -> pd.Series:
    """Replace an unseen label by a ``known`` one, if only that one can be meant.

    The two may differ in letter case, or as True and False do from 1 and 0.
    """
    exact = set(known)
    if not (unseen := [label for label in labels.dropna().unique() if label not in exact]):
        return labels
    counts = Counter(map(_loosely, exact))
    only = {_loosely(label): label for label in exact if counts[_loosely(label)] == 1}
    meant = {label: only.get(_loosely(label), label) for label in unseen}
    return _respelt(labels, lambda values: [meant.get(value, value) for value in values])


def case_notes(labels: Mapping[str, Collection[str]]) -> list[str]:
    """Point out the labels of a column that differ only in letter case. They may be mM and MM."""
    notes = []
    for name, known in labels.items():
        counts = Counter(label.casefold() for label in known)
        if alike := sorted(label for label in known if counts[label.casefold()] > 1):
            notes.append(
                f"Labels in {name!r} that differ only in case stay apart: {listing(alike)}."
            )
    return notes


def holds_text(column: pd.Series) -> bool:
    """Tell whether a column's values, or its categories, are strings."""
    values = column.cat.categories if is_declared(column) else column.dropna()
    return infer_dtype(values) == "string"


def label_type(labels: np.ndarray) -> type:
    """Return ``bool`` or ``int`` if that is what all the labels spell, and else ``str``."""
    if labels.dtype.kind != "U":
        return str
    spelt = set(pd.unique(labels).tolist()) - {""}
    if spelt <= {"False", "True"}:
        return bool
    return int if all(map(WHOLE_NUMBER.fullmatch, spelt)) else str


def merges_fractions(values: Sequence[Any]) -> bool:
    """Tell whether distinct texts, such as 1.1 and 1.10, would be parsed as the same fraction."""
    texts = list({tidy(value) for value in values if isinstance(value, str)})
    fractions = list(filter(_is_fraction, usual_spellings(texts)))
    return len(set(fractions)) < len(fractions)


def usual_spellings(values: Sequence[Any]) -> list[Any]:
    """Return what ``as_labels`` makes of each value."""
    parsed = parse_table(pd.DataFrame({"label": np.asarray(values, dtype=object)}))["label"]
    return list(map(_label, parsed))


def _respelt(column: pd.Series, spell: Callable[[Any], list[Any]]) -> pd.Series:
    codes, values = pd.factorize(column)
    labels = np.array([*spell(values), np.nan], dtype=object)[codes]
    return pd.Series(
        labels, column.index, "category" if is_declared(column) else object, column.name
    )


def _label(value: str | float) -> str | float:
    if not isinstance(value, str):
        return value if np.isnan(value) else str(value).removesuffix(".0")
    text = tidy(value)
    return text.capitalize() if text.lower() in TRUTH_VALUES else text


def _loosely(label: str) -> str:
    return TRUTH_VALUES.get(folded := label.casefold(), folded)


def _is_fraction(usual: Any) -> bool:
    return isinstance(usual, str) and "." in usual and usual.lstrip("-").replace(".", "").isdigit()
