import numpy as np
import pandas as pd
import pytest

from alpframe import create
from alpframe.data import DataOptions, load_split

DAYS = [20041229, 20041230, 20041231, 20050101]


def write_forecast(path, field, values, days=DAYS):
    """Write a file in the contest's layout, with the control member second."""
    import netCDF4

    axes = {
        "time": ("f8", 1700568 + 24 * np.arange(len(days))),
        "lat": ("f4", range(31, 40)),
        "lon": ("f4", range(254, 270)),
        "ens": ("i2", [1, 0, *range(2, 11)]),
        "fhour": ("i4", [12, 15, 18, 21, 24]),
    }
    with netCDF4.Dataset(path, "w") as file:
        for name, (dtype, points) in axes.items():
            file.createDimension(name, len(points))
            file.createVariable(name, dtype, (name,))[:] = list(points)
        file.createVariable("intTime", "i4", ("time",))[:] = 100 * np.array(days)
        file.createVariable("intValidTime", "i4", ("time", "fhour"))[:] = 0
        dimensions = ("time", "ens", "fhour", "lat", "lon")
        file.createVariable(field, "f4", dimensions, fill_value=9999.0)[:] = values


@pytest.fixture
def contest(tmp_path):
    (tmp_path / "train").mkdir()
    values = np.random.default_rng(0).random((2, 4, 11, 5, 9, 16), dtype=np.float32)
    values[0, 0, 1, 0, 0, 0] = 9999.0
    fields = {"apcp_sfc": "Total_precipitation", "dswrf_sfc": "Downward_Short-Wave_Rad_Flux"}
    for (variable, field), grid in zip(fields.items(), values, strict=True):
        path = tmp_path / "train" / f"{variable}_latlon_subset_19940101_20071231.nc"
        write_forecast(path, field, grid)
    rows = [f"{day},{i}000000,{3 * i}000000\n" for i, day in enumerate([20041228, *DAYS])]
    (tmp_path / "train.csv").write_text("Date,ACME,ADAX\n" + "".join(rows))
    return tmp_path, values


def test_netcdf_gives_the_control_member_joined_by_date(contest):
    folder, values = contest
    dataset = create("dataset", "solar", path=folder)
    assert dataset.X.shape == (4, 2 * 720)
    np.testing.assert_array_equal(dataset.X["dswrf_sfc_18h_34N_261E"], values[1, :, 1, 2, 3, 7])
    assert np.isnan(dataset.X["apcp_sfc_12h_31N_254E"].iloc[0])
    assert (dataset.y.tolist(), dataset.test_rows.tolist()) == ([2, 4, 6, 8], [3])
    assert "Found 2 forecast files" in dataset.notes[0]
    split = load_split("solar", {"path": folder / "train", "station": "adax"}, DataOptions(), 0)
    assert (split.y_train.tolist(), split.y_test.tolist()) == ([3, 6, 9], [12])


def test_mistakes_are_explained(contest, tmp_path_factory):
    folder, values = contest
    with pytest.raises(ValueError, match="Known: ACME, ADAX, mean"):
        create("dataset", "solar", path=folder, station="ALTU")
    with pytest.raises(FileNotFoundError, match="neither the reduced table"):
        create("dataset", "solar", path=tmp_path_factory.mktemp("empty"))
    path = folder / "train" / "tmp_2m_latlon_subset_19940101_20071231.nc"
    write_forecast(path, "Temperature", values[0, :3], DAYS[:3])
    with pytest.raises(ValueError, match=r"tmp_2m.* covers other days"):
        create("dataset", "solar", path=folder)


@pytest.mark.slow
def test_reduced_table_has_the_papers_split_and_the_contests_targets(real_data):
    split = load_split("solar", {"path": real_data("solar")}, DataOptions(clip=4), seed=0)
    assert (len(split.X_train), len(split.X_test), split.chronological) == (4018, 1095, True)
    assert len(split.preprocessor.offered) == 375
    assert np.abs(split.X_test).max() == pytest.approx(4)
    assert split.index[split.test_rows[0]] == pd.Timestamp("2005-01-01")
    stations = pd.read_csv(real_data("solar/train.csv"), index_col="Date") / 1e6
    np.testing.assert_allclose(split.y_test, stations.mean(axis=1)[-1095:], rtol=1e-6)
    for station in ("ADAX", "WYNO"):
        path = real_data("solar/gefs5_1994_2007.csv.gz")
        y = create("dataset", "solar", path=path, station=station).y
        np.testing.assert_allclose(y, stations[station])
