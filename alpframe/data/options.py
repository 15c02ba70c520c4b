"""The ``data.*`` keys that every dataset shares."""

from dataclasses import dataclass
from typing import Any, Literal

from alpframe.registry import unknown_name

_CHOICES = {
    "split": ("auto", "random", "chronological"),
    "missing": ("median", "impute", "drop", "error"),
    "text": ("onehot", "drop", "error"),
    "dates": ("drop", "number", "error"),
    "constant": ("drop", "keep", "error"),
    "duplicates": ("keep", "drop"),
}


@dataclass(kw_only=True)
class DataOptions:
    """How rows are split and columns prepared.

    Parameters
    ----------
    split
        "random" goes by the seed, and "chronological" tests on the last rows. "auto" is the data's
        own split if they have one, and else random.
    test_size
        The share of test rows; 0 fits on all rows and scores none.
    time_blocks
        Extenders hold out rows in time order in blocks. With false they may shuffle them.
    standardize
        Give numeric features mean 0 and deviation 1; one-hot features stay 0 or 1. "auto" does,
        except for a map of columns that share a unit.
    clip
        Limit numeric features to this many standard deviations from the mean.
    missing
        Fill gaps with the training "median", or "impute" them from the row's other values, or
        "drop" their rows, or stop with an "error". A row without a target is dropped, except from a
        map.
    text
        "onehot", "drop" or "error". A label unseen in training is 0 in all its features. A column
        with over 100 labels, or more than half its rows, is dropped as ids unless it is named
        categorical.
    dates
        "drop", "error", or "number": days since 1970, or the fraction of a day for a time.
    date_format
        As for ``strptime``; needed where the day or the month could come first.
    constant
        "drop", "keep" or "error", for a column with one value in all training rows. An empty column
        is always dropped.
    duplicates
        "keep" rows with the same features and target, or "drop" all but the first before the split.
    max_rows
        Use a sample of this many rows, drawn by the seed before the split, in their order.
    train_rows
        Train on this many of the training rows. The test rows stay, and a smaller sample lies
        inside a larger one. Text classes keep their shares; a time series gives its latest rows.
    target_noise
        Gaussian noise on the training targets, as a share of their standard deviation.
    log_counts
        Scale each row to the training rows' median total, and take log(1 + x).
    top_genes
        Keep this many highly variable genes, as scanpy's default does.
    pca
        Keep this many principal components.
    periodic
        Angles, each of which becomes a cosine and a sine: a list of columns in radians, or their
        periods as in ``{phi:360}``. By default those that the file declares; false for none.
    coordinates
        A map made elsewhere, for ``embedder=given``: columns, or a key of an AnnData's ``obsm``.
    guard_csv
        In the CSV files that a run writes, put ``'`` before text that a spreadsheet would run.
    """

    split: str = "auto"
    test_size: float = 0.25
    time_blocks: bool = True
    standardize: bool | Literal["auto"] = "auto"
    clip: float | None = None
    missing: str = "median"
    text: str = "onehot"
    dates: str = "drop"
    date_format: str | None = None
    constant: str = "drop"
    duplicates: str = "keep"
    max_rows: int | None = None
    train_rows: int | None = None
    target_noise: float | None = None
    log_counts: bool = False
    top_genes: int | None = None
    pca: int | None = None
    periodic: Any = None
    coordinates: Any = None
    guard_csv: bool = True

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if getattr(self, key) not in choices:
                raise ValueError(unknown_name(f"data.{key}", getattr(self, key), choices))
        if not 0 <= self.test_size < 1:
            raise ValueError(
                f"data.test_size is a share of the rows, from 0 to below 1; got {self.test_size}."
            )
        if self.clip is not None and not self.clip > 0:
            raise ValueError(f"data.clip is a positive number of deviations; got {self.clip}.")
        if self.target_noise is not None and not 0 <= self.target_noise < float("inf"):
            raise ValueError(
                "data.target_noise is a share of the target's standard deviation, 0 or more; "
                f"got {self.target_noise}."
            )
        if self.standardize not in (True, False, "auto"):
            raise ValueError(f"data.standardize is true, false or auto; got {self.standardize!r}.")
        if self.periodic is True:
            raise ValueError('data.periodic names columns, as in "data.periodic={phi:360}".')
        for key, least in (("max_rows", 2), ("train_rows", 2), ("top_genes", 1), ("pca", 1)):
            value = getattr(self, key)
            if value is not None and (isinstance(value, bool) or value < least or value % 1):
                raise ValueError(f"data.{key} is a whole number, at least {least}; got {value}.")
