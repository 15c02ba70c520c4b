import pytest

from alpframe.data import DataOptions, load_split


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(write):
    """Load a path or a file's content with any data.* keys; by default every row trains, raw."""

    def load(source, **keys):
        path = write(source) if isinstance(source, str | bytes) else source
        shared = {key: keys.pop(key) for key in DataOptions.__dataclass_fields__ if key in keys}
        options = DataOptions(**{"test_size": 0, "standardize": False} | shared)
        return load_split("file", {"path": path, **keys}, options, seed=0)

    return load
