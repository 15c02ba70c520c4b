"""Save fitted models as arrays and JSON, and load them without running stored code."""

from alpframe.storage.model_file import load, save

__all__ = ["load", "save"]
