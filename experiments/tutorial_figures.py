"""Follow the tutorials as the tests do, and keep the pictures that they make in docs/images.

python -m experiments.tutorial_figures [PAGE ...]
"""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path
from types import ModuleType

from tests.examples import follow

DOCS = Path(__file__).resolve().parents[1] / "docs"
PICTURES = {
    "intervals": {"intervals.png": "intervals"},
    "cells": {"map/map_pseudotime.png": "cells_pseudotime", "placed/map.png": "cells_unseen"},
    "notebook": {"cells.png": "cells_placed"},
    "plugin": {"plugin.png": "plugin"},
    "pyramid": {"parts.png": "parts"},
}


def main() -> None:
    for page in sys.argv[1:] or PICTURES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            # So that its classes pickle.
            sys.modules["__main__"] = notebook = ModuleType("__main__")
            follow(DOCS / "tutorials" / f"{page}.md", vars(notebook))
            for made, name in PICTURES[page].items():
                shutil.copy(made, DOCS / "images" / f"{name}.png")


if __name__ == "__main__":
    main()
