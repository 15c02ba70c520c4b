import numpy as np
import pytest

from alpframe.data import DataOptions, load_split, read_chunks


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

    def load(source, for_map=False, id_column=None, distances=False, **keys):
        path = write(source) if isinstance(source, str | bytes) else source
        shared = {key: keys.pop(key) for key in DataOptions.__dataclass_fields__ if key in keys}
        options = DataOptions(**{"test_size": 0, "standardize": False} | shared)
        purpose = {"for_map": for_map, "id_column": id_column, "distances": distances}
        return load_split("file", {"path": path, **keys}, options, seed=0, **purpose)

    return load


@pytest.fixture
def features(write):
    """Give the features that a trained preprocessor makes of a new file or its content."""

    def features(split, source, **params):
        path = write(source, "new.csv") if isinstance(source, str | bytes) else source
        chunks = read_chunks("file", {"path": path, **params}, split.preprocessor)
        return np.vstack([split.preprocessor.transform(frame) for frame, _ in chunks]).tolist()

    return features
