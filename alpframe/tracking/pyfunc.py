"""A saved model as an MLflow model. Logged models name this module, so it must keep its name."""

import json
import platform
from typing import Any

import numpy as np

from alpframe.storage import load

MODEL_FILE = "model.npz"
MODEL_FOLDER = "model"


def mlmodel(model: Any, run_id: str) -> str:
    """Return the ``MLmodel`` file that makes a folder with `MODEL_FILE` an MLflow model.

    It is written directly, since ``log_model`` takes seconds to import and to infer what is
    known already. JSON is also YAML.
    """
    python = platform.python_version()
    flavor = {"loader_module": __name__, "data": MODEL_FILE, "python_version": python}
    description = {
        "artifact_path": MODEL_FOLDER,
        "run_id": run_id,
        "flavors": {"python_function": flavor},
        "signature": {"inputs": json.dumps(_inputs(model)), "outputs": json.dumps(_outputs(model))},
    }
    return json.dumps(description, indent=2)


def _inputs(model: Any) -> list[dict[str, Any]]:
    # MLflow would refuse integers for a "double" column; the preprocessor checks the values.
    return [{"type": "any", "name": name, "required": True} for name in model.preprocessor.columns]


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
        method = self.model.transform if self.model.extender is None else self.model.predict
        return method(model_input)

    def get_raw_model(self) -> Any:
        return self.model


def _load_pyfunc(path: str) -> _Predictor:
    """MLflow's hook for a loader module."""
    return _Predictor(load(path))
