import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, TimeSeriesSplit, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline

from alpframe import AdaptiveLaplacianPyramid, DiffusionMap, LaplacianPyramid, create
from alpframe.tasks import TASKS


def objective(job, task="fit", **options):
    return TASKS[task](job, figures=False, **options).metrics.get("validation_error")


@pytest.mark.parametrize(
    ("embedder", "extender"),
    [
        (None, LaplacianPyramid()),
        (None, LinearRegression()),
        (DiffusionMap(extender="nn"), AdaptiveLaplacianPyramid()),
    ],
)
def test_the_objective_is_scikit_learns_cross_validation(embedder, extender, table, job_on):
    job = job_on(table, embedder=embedder, extender=extender, needs_objective=True, seed=3)
    X, y = job.split.X_train, job.split.y_train
    folds = KFold(5, shuffle=True, random_state=3)
    errors = cross_val_predict(make_pipeline(embedder, extender), X, y, cv=folds) - y
    # The folds of lp's one fit share its scales, where each refit would measure its own.
    tolerance = 0.01 if isinstance(extender, LaplacianPyramid) else 1e-6
    assert objective(job) == pytest.approx(np.sqrt(np.mean(errors**2)), rel=tolerance)


def test_an_extender_with_held_out_predictions_is_fitted_once_for_all_folds(table, job_on):
    asked = []

    class Hooked(LinearRegression):
        def fit_held_out(self, X, y, folds=None):
            asked.append(folds and len(folds))
            self.fit(X, y)
            return y + 2

    assert objective(job_on(table, extender=Hooked()), validation_folds=3) == pytest.approx(2)
    assert asked.count(3) == 1


def test_an_ordinary_run_pays_for_no_objective(table, job_on):
    assert objective(job_on(table)) is None


@pytest.mark.parametrize("task", ["fit", "extend"])
def test_test_rows_have_no_say(task, table, job_on):
    settings = {"options": {"split": "chronological"}, "embedder": PCA(2), "needs_objective": True}
    changed = table.copy()
    changed.iloc[120:] *= -1.5
    assert objective(job_on(table, **settings), task) == objective(
        job_on(changed, **settings), task
    )


def test_a_time_series_is_validated_on_later_rows(table, job_on):
    job = job_on(table, options={"split": "chronological"}, extender=LinearRegression())
    X, y, folds = job.split.X_train, job.split.y_train, TimeSeriesSplit(3)
    scores = cross_val_score(LinearRegression(), X, y, cv=folds, scoring="neg_mean_squared_error")
    assert objective(job, validation_folds=3) == pytest.approx(np.sqrt(-scores.mean()))


@pytest.mark.filterwarnings("ignore:.*repeat another")
def test_a_group_never_predicts_itself(table, job_on):
    """Four copies of each row make pure noise look learnable, unless they share a fold."""
    table["y"] = np.random.default_rng(1).normal(size=len(table))
    copies = table.reset_index(names="patient").loc[np.repeat(range(50), 4)]
    settings = {"extender": create("extender", "nn", n_neighbors=1), "needs_objective": True}
    leaky, grouped = job_on(copies, **settings), job_on(copies, **settings)
    grouped.params["groups"] = "patient"
    assert objective(leaky) < 0.7 < 1 < objective(grouped)
    with pytest.raises(ValueError, match=r"Lower task\.validation_folds"):
        objective(grouped, validation_folds=45)


def test_without_a_target_the_objective_is_the_error_of_held_out_coordinates(table, job_on):
    def error_of(embedder):
        return objective(job_on(table, target=None, embedder=embedder), validation_folds=3)

    assert error_of(PCA()) < 1e-12
    assert error_of(DiffusionMap(extender=DummyRegressor())) == pytest.approx(1, abs=0.1)
