"""A program that uses only what the manual of this release describes. Never edit it."""

import numpy as np
from anndata import AnnData
from sklearn.datasets import load_wine, make_friedman1

import alpframe
from alpframe.plots import plot_embedding

QUICK = "task.figures=false", "tracking.enabled=false"
assert alpframe.__version__

# The blend
X, y = make_friedman1(80, n_features=5, random_state=0)
blend = alpframe.CrossValidatedPyramid().fit(X, y)
parts = {"constant", "linear", "kernel_ridge", "smooth", "rough", "sparse", "splines", "pyramid"}
assert parts <= set(blend.shares_)
assert np.isclose(sum(blend.shares_.values()), 1)
assert 0 < blend.cv_rmse_ < y.std()
assert len(blend.loocv_curve_) == len(blend.sigmas_) >= blend.n_levels_
assert blend.mu_ > 1

# Classes
wines = load_wine(as_frame=True).frame
X, y = wines.to_numpy()[:, :4], wines.target.to_numpy()
treeless = alpframe.CrossValidatedPyramid(class_trees=False)
classifier = alpframe.ExtenderClassifier(extender=treeless).fit(X[::2], y[::2])
assert classifier.tree_share_ is None
assert classifier.held_out_accuracy_ > 0.6
assert classifier.predict_set(X[1::2], coverage=0.9).shape == (89, 3)
X[0, 0] = np.nan
classifier = alpframe.ExtenderClassifier(extender="nn").fit(X, y, groups=np.arange(178) // 2)
assert np.allclose(classifier.predict_proba(X).sum(axis=1), 1)


@alpframe.register("score", "doubt")
def doubt(y_true, y_pred, probabilities, classes):
    return 1 - probabilities[y_true[:, None] == classes].mean()


keys = "data.target=target task.classify=true extender=nn scores=doubt"
run = alpframe.run(*keys.split(), *QUICK, data=wines)
assert run.metrics["test_doubt"] < 0.3
assert {"prediction", "probability_0", "label_set"} <= set(run.model.predict_frame(wines[:3]))

# Cells in memory
counts, types = alpframe.create("dataset", "simulated_cells", n_samples=200)
reference = AnnData(counts, obs=types.to_frame())
new = AnnData(alpframe.create("dataset", "simulated_cells", n_samples=60, seed=1)[0])
keys = "task=embed data.target=cell_type data.log_counts=true data.pca=10 task.root=cell_1"
atlas = alpframe.run(*keys.split(), *QUICK, data=reference).model
atlas.annotate(new, absent_as_zero=True)
assert new.obsm["X_alpframe"].shape == (60, 10)
columns = "prediction", "label_set", "pseudotime", "novelty", "batch_novelty"
assert {f"alpframe_{name}" for name in columns} <= set(new.obs)
assert plot_embedding(atlas, new, coordinates=(1, 3), color=reference.obs["cell_type"]).axes

# A study of tables in memory
sets = {name: make_friedman1(60, random_state=seed) for seed, name in enumerate(["one", "two"])}
table = alpframe.sweep("extender=nystrom,nn", *QUICK, data=sets).summary()
assert len(table) == 2
