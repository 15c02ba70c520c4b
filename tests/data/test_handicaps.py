from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.preprocessing import StandardScaler

from alpframe.data import DataOptions, Dataset
from alpframe.data.loading import call_dataset
from alpframe.data.splitting import split_dataset

X = np.random.default_rng(0).normal(size=(400, 3))
Y = X @ [1.0, 2, 3]


def split_of(X=X, y=Y, *, parts=(), seed=0, distances=False, **options):
    dataset = call_dataset(lambda: Dataset(X=X, y=y, **dict(parts)), "made", {}, seed)
    return split_dataset(dataset, DataOptions(**options), seed, distances=distances)


@pytest.mark.parametrize("parts", [{}, {"groups": np.arange(400) // 8}, {"test_rows": range(50)}])
@pytest.mark.parametrize("y", [Y, np.where(Y > 2, "high", "low")], ids=["numbers", "classes"])
def test_samples_are_nested_and_the_test_rows_stay(y, parts):
    splits = [split_of(y=y, parts=parts, train_rows=count) for count in (10, 40, 200, None)]
    assert [len(split.X_train) for split in splits[:-1]] == [10, 40, 200]
    for small, large in pairwise(splits):
        assert set(small.train_rows) < set(large.train_rows)
        assert list(small.test_rows) == list(large.test_rows)
        assert small.digest == large.digest
        np.testing.assert_array_equal(small.y_train, y[small.train_rows])


def test_preprocessing_learns_from_the_sample():
    split = split_of(train_rows=20)
    scaler = StandardScaler().fit(X[split.train_rows])
    np.testing.assert_allclose(split.X_test, scaler.transform(X[split.test_rows]))


def test_a_sample_has_every_class_and_keeps_their_shares():
    y = np.repeat(["common", "usual", "rare"], [297, 99, 4])
    for seed in range(3):
        assert len(set(split_of(y=y, train_rows=3, seed=seed).y_train)) == 3
        sample = split_of(y=y, train_rows=41, test_size=0, seed=seed).y_train
        assert pd.Series(sample).value_counts().tolist() == [30, 10, 1]


def test_a_time_series_gives_its_latest_rows():
    dated = pd.DataFrame(X, index=pd.date_range("2001-01-01", periods=400))
    by_key = split_of(split="chronological", train_rows=30)
    by_dates = split_of(dated, parts={"test_rows": range(300, 400)}, train_rows=30)
    assert list(by_key.train_rows) == list(by_dates.train_rows) == list(range(270, 300))


def test_distances_keep_the_columns_of_the_sample():
    split = split_of(cdist(X[:40], X[:40]), Y[:40], distances=True, train_rows=12)
    np.testing.assert_allclose(split.X_test, cdist(X[split.test_rows], X[split.train_rows]))


def test_asking_for_more_rows_than_there_are_warns():
    with pytest.warns(UserWarning, match="asks for 301 rows, but only 300"):
        assert len(split_of(train_rows=301).X_train) == 300


def test_noise_is_a_share_of_each_training_targets_deviation():
    y = np.c_[Y, 1000 * X[:, 0]]
    clean, noisy, noisier = (split_of(y=y, target_noise=share) for share in (0, 0.1, 0.5))
    noise = noisy.y_train - clean.y_train
    np.testing.assert_allclose(noise.std(axis=0) / clean.y_train.std(axis=0), 0.1, rtol=0.12)
    np.testing.assert_allclose(noisier.y_train - clean.y_train, 5 * noise)
    np.testing.assert_array_equal(noisier.y_test, y[clean.test_rows])
    assert noisier.digest == clean.digest


def test_a_rows_noise_depends_on_neither_the_sample_nor_the_test_targets():
    whole = split_of(target_noise=0.3)
    y = Y.copy()
    y[whole.test_rows] *= 100
    sample = split_of(y=y, target_noise=0.3, train_rows=25)
    np.testing.assert_array_equal(
        sample.y_train, whole.y_train[np.isin(whole.train_rows, sample.train_rows)]
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"train_rows": 1},
        {"train_rows": 0.5},
        {"target_noise": -1},
        {"target_noise": 0.1, "y": None},
        {"target_noise": 0.1, "y": np.where(Y > 0, "a", "b")},
    ],
)
def test_bad_values_are_named(keys):
    with pytest.raises(ValueError, match=f"data.{next(iter(keys))}"):
        split_of(**keys)
