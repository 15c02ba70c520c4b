"""The built-in datasets' names and keys. Each imports its libraries only when it is called."""

from typing import Any

from alpframe.data.dataset import Dataset
from alpframe.registry import register


@register("dataset", "file")
def file(
    path: str,
    *,
    target: Any = None,
    features: Any = None,
    drop: Any = None,
    categorical: Any = None,
    weight: Any = None,
    groups: Any = None,
    test_path: str | None = None,
    sheet: Any = None,
    test_sheet: Any = None,
    variable: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: Any = None,
    na_values: Any = None,
    transpose: bool | None = None,
    absent_as_zero: bool | None = None,
    max_gb: float | None = None,
) -> Dataset:
    """A table or matrix of your own: text, Excel, Parquet, NumPy, MATLAB, AnnData and others.

    Parameters
    ----------
    path
        The file or folder. In a sweep, wildcards make a data set of each match.
    target
        The columns to predict. Columns are chosen by name, position, ``last``, range or pattern, or
        by a list of those. Text holds class labels.
    features
        By default, all the columns that have no other role.
    drop
        Columns to ignore; they may hold anything.
    categorical
        Columns of labels, even if they look like numbers or have many values.
    weight
        A column of sample weights, 0 or more.
    groups
        A column such as a patient's id. Rows with one value stay on one side of every split.
    test_path
        A second file of test rows, whose columns are matched by name.
    sheet
        A worksheet, by name or by position from 0; by default the first with numbers.
    test_sheet
        The worksheet that holds the test rows.
    variable
        The matrix to read from a file that holds several.
    delimiter
        A character, or "comma", "semicolon", "tab" or "whitespace"; guessed by default.
    decimal
        "point" or "comma", where every number with a mark looks like 1,234.
    encoding
        A code page other than Unicode and Windows-1252, such as cp1251.
    header
        Whether the first row names the columns; needed if those names are numbers.
    skip_rows
        A number of leading lines, or a list of lines counted from 1.
    na_values
        Further cells that stand for a missing value, such as -999.
    transpose
        Whether the samples are the file's columns, as in a table of genes by cells.
    absent_as_zero
        For new rows: take a feature that the file lacks as 0, with a warning.
    max_gb
        The largest file to read; by default a sixth of the free memory.
    """
    params = dict(locals())
    from alpframe.data.datasets.user_file import read_file

    return read_file(params)


@register("dataset", "sine")
def sine(n_samples: int = 4000, noise: float = 0.05, seed: int = 0) -> Dataset:
    """The paper's sum of three sines on [0, 10π], with uniform noise in ±noise.

    Points 1, 3, 5, ... train and points 2, 4, 6, ... test.

    Parameters
    ----------
    n_samples
        The number of rows.
    noise
        The largest amount that is added to or taken from a target.
    """
    from alpframe.data.datasets import synthetic

    return synthetic.sine(n_samples, noise, seed)


@register("dataset", "swiss_roll")
def swiss_roll(n_samples: int = 2000, noise: float = 0.05, seed: int = 0) -> tuple:
    """A sheet rolled up in three dimensions; the target is the position along the roll.

    Parameters
    ----------
    n_samples
        The number of rows.
    noise
        The standard deviation of the noise on each coordinate.
    """
    from alpframe.data.datasets import synthetic

    return synthetic.swiss_roll(n_samples, noise, seed)


@register("dataset", "simulator")
def simulator(
    function: str = "borehole", n_samples: int = 200, noise: float = 0.0, seed: int = 0
) -> Dataset:
    """A test function for emulators. A Latin hypercube trains, and 2,000 random rows test.

    Parameters
    ----------
    function
        "borehole", "branin", "friedman", "ishigami", "otl_circuit", "piston" or "sobol_g".
    n_samples
        The number of training rows. The test rows do not depend on it.
    noise
        The deviation of the noise on every target, as a share of the function's.
    """
    from alpframe.data.datasets.simulators import simulate

    return simulate(function, n_samples, noise, seed)


@register("dataset", "simulated_cells")
def simulated_cells(
    n_samples: int = 1500, n_genes: int = 200, seed: int = 0, without: str | None = None
) -> tuple:
    """Gene counts of stem cells that mature into three fates; the target is the cell type.

    The first row is the earliest cell.

    Parameters
    ----------
    n_samples
        The number of cells.
    n_genes
        The number of columns.
    without
        A type of cell to leave out.
    """
    from alpframe.data.datasets import synthetic

    return synthetic.cells(n_samples, n_genes, seed, without)


@register("dataset", "digits")
def digits() -> tuple:
    """scikit-learn's 1,797 images of 8 × 8 pixels; the target is the digit."""
    from sklearn.datasets import load_digits

    return load_digits(return_X_y=True, as_frame=True)


@register("dataset", "diabetes")
def diabetes() -> tuple:
    """scikit-learn's 442 patients; the target is the disease's progress after a year."""
    from sklearn.datasets import load_diabetes

    return load_diabetes(return_X_y=True, as_frame=True, scaled=False)


@register("dataset", "solar")
def solar(path: str, station: str = "mean") -> Dataset:
    """Daily solar radiation in Oklahoma, in MJ/m², from weather forecasts.

    The years 1994-2004 train and 2005-2007 test.

    Parameters
    ----------
    path
        The reduced table, its folder, or a folder of the contest's netCDF files with train.csv.
    station
        A Mesonet station's code, or the mean of all.
    """
    from alpframe.data.datasets.solar import read_solar

    return read_solar(path, station)


@register("dataset", "openml")
def openml(id: int, target: Any = None, drop: Any = None) -> Dataset:
    """A table from OpenML, by its number there, with its default target.

    Parameters
    ----------
    id
        The table's number.
    target
        Another column to predict.
    drop
        Columns to leave out.
    """
    from alpframe.data.datasets.openml import read_openml

    return read_openml(id, target, drop)
