"""Run the study tutorial's plugin against the baselines on fifteen tables, and keep its pictures.

python -m experiments.study FOLDER

The tables are in $ALPFRAME_DATA/regression. A second call runs only the jobs that FOLDER lacks.
The screenshots need chromium.
"""

import contextlib
import io
import os
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread, imsave

import alpframe
from alpframe.comparison import Comparison
from alpframe.tracking import view
from tests.cli.browser import laptop
from tests.cli.support import mlflow_server
from tests.examples import examples

DOCS = Path(__file__).resolve().parents[1] / "docs"
IMAGES = DOCS / "images"
STUDY = (
    *("experiment=study", "data.path=sets/*.csv.gz"),
    *("candidate=laplace", "tune.extender.penalty=[0.001,0.01,0.1]"),
)
GLIMPSE = (
    "data.path=sets/energy.csv.gz",
    "data.target=last",
    "extender=laplace,cvlp,alp",
    "seed=0,1",
)


def run(tables: Path) -> Comparison:
    """Run the study in the current folder."""
    (plugin,) = [each for each in examples(DOCS / "tutorials" / "study.md") if each.file]
    Path(plugin.file).write_text(plugin.code, encoding="utf-8")
    os.environ["ALPFRAME_PLUGINS"] = plugin.file
    if not Path("sets").exists():
        Path("sets").symlink_to(tables)
    study = alpframe.sweep(
        *STUDY, "hydra.sweep.dir=study", "tracking.experiment=study", "resume=true"
    )
    alpframe.sweep(*GLIMPSE, "hydra.sweep.dir=glimpse", "resume=true")
    return study


def side_by_side(figures: list[Figure], path: Path) -> None:
    """Join figures into one picture."""
    pictures = []
    for figure in figures:
        figure.set_figheight(max(each.get_figheight() for each in figures))
        figure.savefig(file := io.BytesIO(), format="png")
        pictures.append(imread(io.BytesIO(file.getvalue())))
    imsave(path, np.hstack(pictures))


def screenshots() -> None:
    """Keep the top of the study's page, and the UI's table with the small sweep unfolded."""
    with mlflow_server("sqlite:///mlflow.db", Path.cwd()) as server, laptop(server) as page:
        page.goto(Path("study/comparison.html").absolute().as_uri())
        page.screenshot(
            path=IMAGES / "study.png", clip={"x": 27, "y": 15, "width": 1312, "height": 475}
        )
        page.goto(server + view.page("2"))
        page.locator('[role="row"][row-index="0"] button').first.click()
        page.locator('[role="row"][row-index="6"]').first.wait_for()
        page.mouse.move(0, 0)
        page.screenshot(
            path=IMAGES / "mlflow.png", clip={"x": 210, "y": 238, "width": 1095, "height": 305}
        )


def main() -> None:
    tables = Path(os.environ["ALPFRAME_DATA"]).resolve() / "regression"
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(sys.argv[1]):
        study = run(tables)
        print(study.summary().to_string(), *study.verdicts, sep="\n")
        side_by_side([study.gaps(), study.plot(data_set="all")], IMAGES / "plugin_study.png")
        screenshots()


if __name__ == "__main__":
    main()
