from concurrent.futures import ThreadPoolExecutor

import pytest

from alpframe.tracking import connection
from alpframe.tracking.sqlite import create_store


@pytest.mark.slow
def test_a_store_is_made_once_with_or_without_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for name in ("cold", "warm"):
        (folder := tmp_path / name).mkdir()
        monkeypatch.chdir(folder)
        client = connection.client(connection.resolve("runs.db"))
        client.create_experiment("mine")
        with ThreadPoolExecutor(4) as pool:  # latecomers must not replace it
            list(pool.map(create_store, [folder / "runs.db"] * 4))
        assert b"mine" in (folder / "runs.db").read_bytes()
        assert str(folder) in client.get_experiment("0").artifact_location
        assert [path.name for path in folder.iterdir()] == ["runs.db"]
