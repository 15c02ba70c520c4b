"""Where model files look for the class."""

from alpframe.tasks.base.model import Model

__all__ = ["Model"]
