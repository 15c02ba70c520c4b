"""What a dataset function returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(kw_only=True, eq=False)
class Dataset:
    """Raw rows, for a dataset that has more to say than ``(X, y)``.

    Attributes
    ----------
    X : array, sparse matrix or data frame of shape (n_rows, n_features)
        A frame's index labels the rows, with dates for instance. Columns may hold text and gaps.
    y : array, series or data frame with n_rows rows, optional
        Text or a categorical dtype makes it class labels.
    test_rows : array of int, optional
        Positions of the test rows, where the dataset has a split of its own.
    sample_weight : array of shape (n_rows,), optional
    groups : array of shape (n_rows,), optional
        Rows with the same value stay on one side of a random split.
    notes : list of str
        Lines for the run to show.
    """

    X: Any
    y: Any = None
    test_rows: Any = None
    sample_weight: Any = None
    groups: Any = None
    notes: Sequence[str] = ()
    # How the file dataset read its file; a model keeps it to read new files alike.
    _reading: dict[str, Any] = field(default_factory=dict, repr=False)
    # A series that names the rows, and a frame of the columns in ``data.coordinates``.
    _ids: Any = field(default=None, repr=False)
    _coordinates: Any = field(default=None, repr=False)
    # Whether the source stores the target as text, so that a label such as "7" must stay text.
    _text_target: bool = field(default=False, repr=False)
    # All of a file's columns, as they were read.
    _cells: Any = field(default=None, repr=False)
    # What to call the data in results, if the dataset's keys do not say.
    _name: str = field(default="", repr=False)
