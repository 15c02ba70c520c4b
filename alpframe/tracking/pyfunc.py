"""A saved model as an MLflow model. Logged models name this module, so it must keep its name."""

import json
import platform
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import version
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from alpframe.storage import load
from alpframe.tracking.record import MODEL_FILE
from alpframe.version import __version__

MODEL_FOLDER = "model"
_REQUIRED = ("mlflow", "numpy", "scipy", "scikit-learn", "numba", "pandas")
_AS_WRITTEN = {"dtype": str, "keep_default_na": False}


def model_files(
    model: Any, run_id: str, model_id: str | None, origins: Iterable[str] = ()
) -> dict[str, str]:
    """Return, by name, the texts that make a folder with `MODEL_FILE` an MLflow model.

    They are written directly, since ``log_model`` takes seconds to import and to infer what is
    known already. JSON is also YAML. Of the plugins' ``origins``, the packages are required.
    """
    python = platform.python_version()
    plugins = [x.replace(" ", "==") for x in origins if re.fullmatch(r"[\w.-]+ \d[\w.+!]*", x)]
    packages = [*dict.fromkeys([*_pinned(), *plugins])]
    flavor = {
        "loader_module": __name__,
        "data": MODEL_FILE,
        "python_version": python,
        "env": {"conda": "conda.yaml", "virtualenv": "python_env.yaml"},
    }
    documents = {
        "MLmodel": {
            "artifact_path": MODEL_FOLDER,
            "run_id": run_id,
            "model_id": model_id,
            "flavors": {"python_function": flavor},
            "signature": {
                "inputs": json.dumps(_inputs(model)),
                "outputs": json.dumps(_outputs(model)),
            },
        },
        "conda.yaml": {
            "name": "mlflow-env",
            "channels": ["conda-forge"],
            "dependencies": [f"python={python}", "pip", {"pip": packages}],
        },
        "python_env.yaml": {
            "python": python,
            "build_dependencies": ["pip", "setuptools", "wheel"],
            "dependencies": ["-r requirements.txt"],
        },
    }
    texts = {name: json.dumps(document, indent=2) for name, document in documents.items()}
    return {**texts, "requirements.txt": "\n".join(packages) + "\n"}


@cache
def _pinned() -> list[str]:
    return [f"alpframe=={__version__}", *(f"{name}=={version(name)}" for name in _REQUIRED)]


def _inputs(model: Any) -> list[dict[str, Any]]:
    """Describe the raw columns. A server parses CSV by these types."""
    known = model.preprocessor
    text = {*known.categories, *known.date_formats}
    if known.reading.get("na_values"):  # a code such as "?" may stand among the numbers
        text.update(known.columns)
    return [
        {"type": "string" if name in text else "double", "name": name, "required": True}
        for name in known.columns
    ]


def _outputs(model: Any) -> list[dict[str, Any]]:
    if model.extender is None:
        return [{"type": "tensor", "tensor-spec": {"dtype": "float64", "shape": [-1, -1]}}]
    kind = "any" if hasattr(model.extender, "classes_") else "double"
    return [{"type": kind, "name": name, "required": True} for name in model.target_names]


class _Predictor:
    """What MLflow calls: the target's prediction, or the coordinates if there was no target."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> np.ndarray:
        from mlflow import MlflowException

        method = self.model.transform if self.model.extender is None else self.model.predict
        try:
            return method(self._rows(model_input))
        except ValueError as error:  # a server passes on the words of MLflow's own errors only
            message = f"Wrong or missing inputs: {error}"
            raise MlflowException.invalid_parameter_value(message) from error

    def get_raw_model(self) -> Any:
        return self.model

    def _rows(self, given: Any) -> Any:
        """Return a frame if the columns have names, and else an array."""
        known = self.model.preprocessor
        if not isinstance(given := known.table_of(given), list | pd.Series | pd.DataFrame):
            return given
        frame = pd.DataFrame(given)
        unnamed = list(frame.columns) == list(range(frame.shape[1]))
        if unnamed and frame.shape[1] in (len(known.offered), len(known.columns)):
            return frame.to_numpy()
        return frame


@cache
def _leave_inputs_to_the_model() -> None:
    """Exempt alpframe's models, and no others, from MLflow's check of the signature.

    Without this, the very table that trained a model is refused if a column holds whole numbers
    ("Can not safely convert int64 to float64"), and so is any array ("Model is missing inputs").
    The preprocessor takes both and checks the rest. MLflow has no switch short of dropping the
    signature, by which a server parses CSV, and which the models in existing stores have.
    """
    pyfunc: Any = import_module("mlflow.pyfunc")
    check: Any = getattr(pyfunc, "_validate_prediction_input", None)

    def unless_ours(data: Any, params: Any, schema: Any, *rest: Any, **more: Any) -> Any:
        return check(data, params, None if __name__ in rest else schema, *rest, **more)

    pyfunc._validate_prediction_input = unless_ours


@cache
def _leave_csv_to_the_model(columns: tuple[str, ...]) -> None:
    """Have MLflow pass on the cells of a CSV file with these columns as they are written.

    It parses with pandas' defaults, for which the label None is a gap, and has no switch either.
    """
    server: Any = import_module("mlflow.pyfunc.scoring_server")
    parse = server.parse_csv_input

    def unless_ours(csv_input: Any, schema: Any = None) -> Any:
        if schema is not None and tuple(schema.input_names()) != columns:
            return parse(csv_input, schema)
        is_stream = hasattr(csv_input, "read")
        text = csv_input.read() if is_stream else Path(csv_input).read_text("utf-8")
        with suppress(ValueError):  # MLflow has words for that
            cells = pd.read_csv(StringIO(text), **_AS_WRITTEN)
            if schema is not None or set(columns) <= set(cells.columns):
                return cells
        return parse(StringIO(text), schema)

    server.parse_csv_input = unless_ours


def _load_pyfunc(path: str) -> _Predictor:
    """MLflow's hook for a loader module."""
    _leave_inputs_to_the_model()
    model = load(path)
    _leave_csv_to_the_model(tuple(model.preprocessor.columns))
    return _Predictor(model)
