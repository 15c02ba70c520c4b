"""The paper's solar radiation problem, from the AMS 2013-14 contest."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from alpframe.data.dataset import Dataset
from alpframe.data.datasets.user_file import read_file
from alpframe.data.readers.cache import cached
from alpframe.registry import unknown_name

_FIRST_TEST_YEAR = 2005
_N_VARIABLES = 15
_REDUCED_TABLE = "gefs5_1994_2007.csv*"
_FORECASTS = "*_latlon_subset_1994*.nc"  # the contest's test years, from 2008, have no targets


def read_solar(path: str, station: str) -> Dataset:
    """Return the forecasts as features, and the radiation at ``station`` as the target."""
    source = Path(path).expanduser()
    forecasts = sorted(source.glob(_FORECASTS)) or sorted(source.glob(f"train/{_FORECASTS}"))
    notes = []
    if forecasts:
        X = cached(forecasts, None, lambda: _control_forecasts(forecasts), lambda X: 4 * X.size)
        targets = _stations(source if (source / "train.csv").exists() else source.parent)
        if len(forecasts) != _N_VARIABLES:
            notes.append(f"Found {len(forecasts)} forecast files; the contest has {_N_VARIABLES}.")
    else:
        X, targets = _reduced(source, station)
    codes = {code.lower(): code for code in targets.columns}
    if station.lower() not in codes:
        raise ValueError(unknown_name("data.station", station, targets.columns))
    y = targets[codes[station.lower()]].reindex(X.index) / 1e6
    return Dataset(
        X=X,
        y=y.rename("radiation"),
        test_rows=np.flatnonzero(X.index.year >= _FIRST_TEST_YEAR),
        notes=notes,
    )


def _reduced(source: Path, station: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    path = min(source.glob(_REDUCED_TABLE), default=None) if source.is_dir() else source
    if path is None:
        raise FileNotFoundError(
            f"{source} holds neither the reduced table {_REDUCED_TABLE} nor the contest's files "
            f"{_FORECASTS}; set data.path to a folder that does."
        )
    table = _daily(path)
    is_target = table.columns.str.startswith("y_")
    if not is_target.any():
        raise ValueError(f"{path} has no y_* column, so it is not the reduced solar table.")
    targets = table.loc[:, is_target].rename(columns=lambda name: name[2:].removesuffix("98"))
    if station.lower() not in targets.columns.str.lower() and (path.parent / "train.csv").exists():
        targets = _stations(path.parent)
    return table.loc[:, ~is_target], targets


def _stations(folder: Path) -> pd.DataFrame:
    stations = _daily(folder / "train.csv")
    return stations.assign(mean=stations.mean(axis=1, skipna=False))


def _daily(path: Path) -> pd.DataFrame:
    table = read_file({"path": path}).X
    if "Date" not in table.columns:
        raise ValueError(f"{path} has no column Date, so it is not one of the solar tables.")
    return table.drop(columns="Date").set_axis(_dates(table["Date"]))


def _dates(numbers: pd.Series | np.ndarray) -> pd.DatetimeIndex:
    return pd.to_datetime(np.asarray(numbers, dtype=int).astype(str), format="%Y%m%d").rename(
        "date"
    )


def _control_forecasts(paths: list[Path]) -> pd.DataFrame:
    frames = [_control_forecast(path) for path in paths]
    for path, frame in zip(paths, frames, strict=True):
        if not frame.index.equals(frames[0].index):
            raise ValueError(f"{path} covers other days than {paths[0].name}.")
    return pd.concat(frames, axis=1)


def _control_forecast(path: Path) -> pd.DataFrame:
    """Return one variable of the ensemble's control member, by hour and grid point."""
    try:
        import netCDF4
    except ImportError as error:
        raise ImportError("The contest's files need netCDF4: pip install netCDF4.") from error

    with netCDF4.Dataset(path) as forecast:
        axes = ("time", "ens", "fhour", "lat", "lon")
        fields = [item for item in forecast.variables.values() if item.dimensions == axes]
        if len(fields) != 1 or not {"intTime", *axes[1:]} <= forecast.variables.keys():
            raise ValueError(f"{path} should hold intTime and one variable over {', '.join(axes)}.")
        control = forecast["ens"][:].tolist().index(0)
        values = np.ma.filled(fields[0][:, control], np.nan)
        dates = _dates(forecast["intTime"][:] // 100)
        places = product(*(forecast[axis][:].tolist() for axis in axes[2:]))
    variable = path.name.partition("_latlon")[0]
    names = [f"{variable}_{hour}h_{lat:g}N_{lon:g}E" for hour, lat, lon in places]
    return pd.DataFrame(values.reshape(len(dates), -1), index=dates, columns=names)
