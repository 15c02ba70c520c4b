"""Pipelines of every step that can be saved. Run as a module, this stores them as a fixture."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn import preprocessing as scaling
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.feature_selection import SelectKBest, VarianceThreshold, f_regression
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.pipeline import make_pipeline

from alpframe import NearestNeighborExtender, save

FIXTURE = Path(__file__).with_name("pipelines_of_sklearn_1.6.npz")


def table(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.lognormal(size=(30, 4)), columns=[*"abcd"])
    frame["kind"] = rng.choice(["x", "y", "z"], size=30)
    frame.loc[::7, ["a", "kind"]] = np.nan
    return frame


def fitted():
    """Return each pipeline by name, with the columns that it takes."""
    frame = table(0)
    labels = make_pipeline(SimpleImputer(strategy="most_frequent"), scaling.OneHotEncoder())
    by_type = [
        (
            "numbers",
            SimpleImputer(add_indicator=True),
            make_column_selector(dtype_include="number"),
        ),
        ("labels", labels, ["kind"]),
    ]
    by_name = [
        ("ordinal", scaling.OrdinalEncoder(encoded_missing_value=-1), frame.columns[-1:]),
        ("gaps", KNNImputer(), ["a", "b"]),
    ]
    on_numbers = [
        scaling.StandardScaler().set_output(transform="pandas"),
        scaling.MinMaxScaler(),
        scaling.MaxAbsScaler(),
        scaling.RobustScaler(),
        scaling.Normalizer(),
        scaling.PowerTransformer(),
        scaling.QuantileTransformer(n_quantiles=9),
        scaling.PolynomialFeatures(),
        scaling.FunctionTransformer(np.log1p),
        PCA(2, whiten=True),
        TruncatedSVD(2, random_state=0),
        VarianceThreshold(),
        SelectKBest(f_regression, k=2),
    ]
    steps = {type(step).__name__: (step, [*"bcd"]) for step in on_numbers}
    steps["by type"] = ColumnTransformer(by_type), [*frame]
    steps["by name"] = ColumnTransformer(by_name, remainder="passthrough"), [*frame]
    return {
        name: (make_pipeline(step, NearestNeighborExtender()).fit(frame[used], frame.b), used)
        for name, (step, used) in steps.items()
    }


def features(pipelines):
    return {k: np.asarray(x[:-1].transform(table(1)[used])) for k, (x, used) in pipelines.items()}


if __name__ == "__main__":
    pipelines = fitted()
    save(
        [{name: (x[:-1], used) for name, (x, used) in pipelines.items()}, features(pipelines)],
        FIXTURE,
    )
