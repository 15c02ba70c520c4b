"""Run the paper's experiments and refresh docs/images.

python -m experiments.paper_figures SOLAR_TABLE_OR_FOLDER
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from alpframe.cli import main as alpframe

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


if __name__ == "__main__":
    main()
