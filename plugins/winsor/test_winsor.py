import numpy as np

from alpframe import AdaptiveLaplacianPyramid
from alpframe.testing import check_smoother


def test_conforms():
    check_smoother("winsor")


def test_a_few_wild_targets_do_not_drag_the_fit():
    X = np.linspace(0, 6, 200)[:, None]
    truth = np.sin(X[:, 0])
    y = truth + 100 * (np.arange(200) % 40 == 7)
    models = [AdaptiveLaplacianPyramid(smoother=name).fit(X, y) for name in ("winsor", "average")]
    robust, plain = (np.abs(model.predict(X) - truth).mean() for model in models)
    assert robust < 0.2 * plain
    assert models[0].held_out_kind_ == "10 folds"
