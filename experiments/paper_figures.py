"""Run the paper's experiments and refresh docs/images.

python -m experiments.paper_figures SOLAR_TABLE_OR_FOLDER
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from alpframe.cli import main as alpframe
from alpframe.plots.canvas import BLUE, GREY, ORANGE, PALE, colour_bar, label, panels

IMAGES = Path(__file__).parents[1] / "docs" / "images"
COPIES = {
    "sine/0/curve": "sine_curve",
    "sine/0/levels": "sine_levels",
    "sine/1/prediction": "sine_prediction",
    "solar/curve": "solar_curve",
    "solar/embedding": "solar_embedding",
    "solar/joint_embedding": "solar_joint_embedding",
    "solar/clusters": "solar_clusters",
    "solar/forecast": "solar_forecast",
    "solar/neighbourhood": "solar_neighbourhood",
}


def run(*arguments: str) -> None:
    if alpframe([*arguments, "tracking.enabled=false"]):
        raise SystemExit(1)


def overview(noisy_sine: Path, solar: Path) -> Figure:
    """Draw the README's picture from two runs' folders."""
    figure, (fit, errors, days) = panels(3, columns=3, size=(3.3, 2.6), left=0.7, right=1.1)

    rows = pd.read_csv(noisy_sine / "predictions.csv")
    x = rows["row"] * 10 * np.pi / rows["row"].max()
    fit.plot(x, rows["target"], ".", color=PALE, markersize=4)
    fit.plot(x, rows["prediction"], color=BLUE, linewidth=1.3)
    label(fit, "Fits every scale of a function", "x", "y")

    curves = json.loads((noisy_sine / "run.json").read_text())["curves"]
    for key, name, style in (
        ("training_rmse", "training error", {"color": GREY, "linestyle": "--"}),
        ("exact_loocv_rmse", "exact leave-one-out", {"color": ORANGE}),
        ("loocv_rmse", "ALP's free estimate", {"color": BLUE, "marker": "o", "markersize": 4}),
    ):
        errors.plot(list(map(int, curves[key])), list(curves[key].values()), label=name, **style)
    errors.legend(fontsize=9, frameon=False)
    label(errors, "Knows when to stop", "level", "RMSE")

    rows = pd.read_csv(solar / "predictions.csv")
    dots = days.scatter(rows["coordinate_1"], rows["coordinate_2"], 9, rows["target"], linewidths=0)
    label(days, "Places new days on a weather manifold", "coordinate 1", "coordinate 2")
    colour_bar(figure, dots, "solar radiation, MJ/m²")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description="Refresh docs/images.")
    parser.add_argument("solar", help="what data.path is for experiment=paper_solar")
    solar = parser.parse_args().solar
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        run("experiment=paper_sine", f"hydra.sweep.dir='{scratch}/sine'")
        folder = f"hydra.run.dir='{scratch}/solar'"
        run("experiment=paper_solar", f"data.path='{solar}'", folder)
        for source, name in COPIES.items():
            shutil.copy(f"{scratch}/{source}.png", IMAGES / f"{name}.png")
        picture = overview(Path(scratch, "sine", "1"), Path(scratch, "solar"))
        picture.savefig(IMAGES / "overview.png", dpi=130)


if __name__ == "__main__":
    main()
