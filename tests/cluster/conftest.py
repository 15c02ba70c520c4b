"""These tests need the Slurm and PostgreSQL of with_cluster.sh: run `make test-cluster`."""

import os
import subprocess
import uuid

import pytest

from tests.cli.conftest import command, empty_folder, forget_plugins, puppet  # noqa: F401
from tests.cli.support import mlflow_server, wait_until

POSTGRES = os.environ.get("ALPFRAME_TEST_POSTGRES")
collect_ignore_glob = [] if POSTGRES else ["test_*.py"]


@pytest.fixture(scope="session")
def database():
    """The address of an empty database, with its password as typed."""
    import psycopg

    name, password = f"runs_{uuid.uuid4().hex}", POSTGRES.partition("lab:")[2].rpartition("@")[0]
    login = {"host": "127.0.0.1", "user": "lab", "password": password, "dbname": "postgres"}
    with psycopg.connect(**login, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{POSTGRES}/{name}"


@pytest.fixture(scope="session")
def server(database, tmp_path_factory):
    """The address of an MLflow server on PostgreSQL."""
    from alpframe.tracking.connection import resolve

    with mlflow_server(resolve(database), tmp_path_factory.mktemp("server")) as address:
        yield address


@pytest.fixture(autouse=True)
def empty_queue():
    yield
    subprocess.run(["scancel", "--me", "--signal=KILL"], check=False)
    wait_until(lambda: not subprocess.check_output(["squeue", "--noheader"]))
