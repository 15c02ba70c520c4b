"""The database in which Optuna keeps a search's trials."""

from omegaconf import DictConfig

from alpframe.tracking import connection
from alpframe.tracking.sqlite import sqlite_file


def stored_trials(sweeper: DictConfig, tracking_uri: str | None) -> int:
    """Create Optuna's storage if need be, and count the trials that the study has there."""
    storage = sweeper.get("storage")
    if "optuna" not in sweeper._target_ or not isinstance(storage, str) or "redis" in storage[:5]:
        return 0
    if _is_for_mlflow(storage, tracking_uri):
        raise ValueError(
            "hydra.sweeper.storage is the database of an MLflow store, which Optuna would ruin: "
            "both keep a table alembic_version. Give Optuna its own, such as sqlite:///study.db."
        )
    from optuna.storages import RDBStorage

    try:
        # Under SQLAlchemy 2, Optuna 2 never commits a new database's version, and then misses it.
        database = RDBStorage(storage, engine_kwargs={"isolation_level": "AUTOCOMMIT"})
    except Exception as error:
        raise ValueError(
            f"Optuna cannot open hydra.sweeper.storage: {str(error).partition(chr(10))[0]} "
            "Give an address such as sqlite:///study.db, in a folder that exists."
        ) from error
    try:
        return database.get_n_trials(database.get_study_id_from_name(sweeper.study_name))
    except KeyError:
        return 0
    finally:
        database.remove_session()
        database.engine.dispose()


def _is_for_mlflow(storage: str, tracking_uri: str | None) -> bool:
    """Tell whether a database holds a store, or will once this command or a plain one runs."""
    is_named = _place(storage) in (_place(tracking_uri), _place(None))
    return is_named or connection.has_table(storage, "latest_metrics")


def _place(uri: str | None) -> object:
    file = sqlite_file(address := connection.resolve(uri))
    return file.resolve() if file else address
