import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from alpframe import AdaptiveLaplacianPyramid, DiffusionMap, load, save
from tests.storage.pipelines import FIXTURE, fitted, table

# Other tests' garbage may be collected during these.
pytestmark = pytest.mark.filterwarnings("error", "ignore::pytest.PytestUnraisableExceptionWarning")


@pytest.mark.slow
def test_every_step_comes_back_and_predicts_the_same(tmp_path, monkeypatch):
    pipelines = fitted()
    save(pipelines, tmp_path / "all.npz")
    monkeypatch.setattr(sklearn, "__version__", "another")  # so that each step is also checked
    for name, (copy, used) in load(tmp_path / "all.npz").items():
        rows = table(1)[used]
        assert_array_equal(copy.predict(rows), pipelines[name][0].predict(rows), name)


def test_a_pipeline_of_an_embedder_and_an_extender_can_be_fitted_again(tmp_path):
    X, y = table(0)[[*"bcd"]].to_numpy(), np.arange(30.0)
    pipeline = make_pipeline(StandardScaler(), DiffusionMap(), AdaptiveLaplacianPyramid())
    save(pipeline.fit(X, y), tmp_path / "model.npz")
    copy = load(tmp_path / "model.npz")
    assert_array_equal(copy.predict(X + 0.1), pipeline.predict(X + 0.1))
    assert_allclose(sklearn.clone(copy).fit(X, y).predict(X), pipeline.predict(X))


def test_steps_that_an_older_scikit_learn_saved_give_what_they_gave():
    pipelines, expected = load(FIXTURE)
    for name, (pipeline, used) in pipelines.items():
        assert_allclose(pipeline.transform(table(1)[used]), expected[name], err_msg=name)


def test_a_version_in_which_a_step_works_differently_is_refused(tmp_path, monkeypatch):
    save(make_pipeline(StandardScaler()).fit(table(0)[[*"bcd"]]), tmp_path / "model.npz")
    saved_by, transform = sklearn.__version__, StandardScaler.transform
    monkeypatch.setattr(sklearn, "__version__", "9.0")
    monkeypatch.setattr(StandardScaler, "transform", lambda *given: 1.001 * transform(*given))
    with pytest.raises(ImportError, match=f"differently in 9.0. Install scikit-learn=={saved_by}"):
        load(tmp_path / "model.npz")


def test_a_function_of_the_user_s_is_refused_with_its_place(tmp_path):
    with pytest.raises(ValueError, match=r"model\.steps\[0\]\[1\]\.func, the function <lambda>"):
        save(make_pipeline(FunctionTransformer(lambda X: X)), tmp_path / "model.npz")
