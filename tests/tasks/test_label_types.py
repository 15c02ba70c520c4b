"""A label comes back as it went in, on every route."""

import numpy as np
import pandas as pd
import pytest

import alpframe
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.steps.mapping import shown_target
from tests.cli.support import QUIET

X = np.random.default_rng(0).normal(size=60)
X += np.sign(X)
pytestmark = pytest.mark.usefixtures("reader")


def run(*words, data=None):
    return alpframe.run(*words, *QUIET, data=data)


@pytest.mark.parametrize(
    ("pair", "dtype"),
    [
        ((False, True), bool),
        ((False, True), "boolean"),
        ((10, -2), "category"),
        (("10", "02"), "category"),
        (("0", "1"), "category"),
        (("False", "True"), "category"),
        (("None", "NA"), "category"),
        (("-ve", "+ve"), object),
    ],
    ids=str,
)
def test_predictions_have_the_type_and_spelling_of_the_target(pair, dtype):
    labels = [pair[int(x > 0)] for x in X]
    table = pd.DataFrame({"x": X, "y": pd.Series(labels, dtype=dtype)})
    fitted = run("data.target=y", "extender=nn", data=table)
    tested = fitted.tables["predictions"]
    assert tested.prediction.tolist() == tested.target.tolist() == [labels[i] for i in tested.row]
    table.assign(name=[f"{i:03}" for i in range(60)]).to_csv("new.csv", index=False)
    again = run(
        "task=predict", f"model={fitted.folder}", "data.path=new.csv", "task.id_column=name"
    )
    assert (again.metrics["test_accuracy"], again.tables["predictions"].name[7]) == (1, "007")
    model, written = alpframe.load(fitted.folder / "model.npz"), again.tables["predictions"]
    for said in (model.predict(table), model.predict_frame(table).prediction, written.prediction):
        assert list(map(repr, said.tolist())) == list(map(repr, labels))
    assert written.drop(columns="name").to_dict() == model.predict_frame(table).to_dict()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("cells", "labels"), [("false TRUE", [False, True]), ("10 2", [10, 2])])
def test_a_text_file_gives_the_type_that_its_labels_spell_also_on_a_map(cells, labels):
    y = np.where(np.arange(60) % 7, np.take(cells.split(), X > 0), "")
    pd.DataFrame({"x": X, "y": y}).to_csv("a.csv", index=False)
    words = "task=embed data.path=a.csv data.target=y data.categorical=y task.figures=true"
    done = alpframe.run(*words.split(), "tracking.enabled=false")
    assert repr(done.model.predict({"x": [-2, 2]}).tolist()) == repr(labels)
    assert set(done.model.mapped_target) == {"(none)", *map(str, labels)}


def test_many_numbered_classes_colour_a_map_as_labels():
    assert shown_target(Rows(X, np.arange(60) % 30)).tolist() == [*map(str, range(30))] * 2
