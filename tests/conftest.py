import os
from pathlib import Path

import pytest

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"


@pytest.fixture(scope="session")
def real_data():
    """Give the path of a public data file, or skip the test where there is none."""

    def locate(name):
        folder = os.environ.get("ALPFRAME_DATA")
        if not folder:
            pytest.skip(f"needs {name}: set ALPFRAME_DATA to the folder that holds it")
        path = Path(folder).resolve() / name
        if not path.exists():
            pytest.skip(f"{name} is not in ALPFRAME_DATA")
        return path

    return locate
