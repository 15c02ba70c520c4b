"""Import the Python files that ALPFRAME_PLUGINS names.

Each becomes a submodule of this one. Unpickling one of its classes in a worker process therefore
imports this module first, whose finder then locates the file through the same variable.
"""

import hashlib
import os
import re
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType

VARIABLE = "ALPFRAME_PLUGINS"
__path__: list[str] = []


def plugin_paths(setting: str) -> list[Path]:
    """Return the files that the variable names, itself or through a folder."""
    paths: list[Path] = []
    for entry in filter(None, setting.split(os.pathsep)):
        path = Path(entry).expanduser().resolve()
        paths += filter(_is_plugin, sorted(path.glob("*.py"))) if path.is_dir() else [path]
    return paths


def import_file(path: Path) -> ModuleType:
    """Run a plugin file, unless it has run already."""
    if not path.is_file() or path.suffix != ".py":
        raise FileNotFoundError(f"{VARIABLE} names it, but it is no .py file or folder")
    return import_module(_module_name(path))


def _is_plugin(path: Path) -> bool:
    return not path.name.startswith(("_", ".", "test_")) and path.stem not in ("conftest", "setup")


def _module_name(path: Path) -> str:
    stem = re.sub(r"\W", "_", path.stem)
    return f"{__name__}.{stem}_{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}"


class _Finder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name.startswith(f"{__name__}."):
            for file in plugin_paths(os.environ.get(VARIABLE, "")):
                if _module_name(file) == name:
                    if str(file.parent) not in sys.path:  # so that it can import its neighbours
                        sys.path.append(str(file.parent))
                    return spec_from_file_location(name, file)
        return None


sys.meta_path.append(_Finder)
