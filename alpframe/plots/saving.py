"""Write figures for the screen and for print."""

import warnings
from pathlib import Path
from typing import IO, Any

from matplotlib import rc_context
from matplotlib.figure import Figure

# Publishers refuse Type 3 fonts. A fixed salt and no date make equal figures equal files.
_STYLE: Any = {"pdf.fonttype": 42, "svg.hashsalt": "alpframe"}
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def write_figure(figure: Figure, folder: Path, stem: str, figure_format: str) -> list[Path]:
    """Write a PNG, which the MLflow UI shows, and beside it the format that was asked for."""
    paths = {kind: folder / f"{stem}.{kind}" for kind in ("png", figure_format)}
    for kind, path in paths.items():
        save_figure(figure, path, kind)
    return [*paths.values()]


def save_figure(figure: Figure, target: Path | IO[bytes], figure_format: str) -> None:
    """Write a figure in one format."""
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # one for each letter of a name
        figure.savefig(target, format=figure_format, metadata=_UNDATED.get(figure_format))
