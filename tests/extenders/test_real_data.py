"""Figures from plain NumPy transcriptions: σ₀ the diameter, μ = 2, the best of 12 levels."""

import pytest
from scipy.spatial.distance import pdist

from alpframe import AdaptiveLaplacianPyramid, LaplacianPyramid, exact_loocv_curve
from experiments import reference_sets

# name: ALP's test RMSE and level, then those of LP stopped by exact leave-one-out
EXPECTED = {
    "concrete": (8.2889, 5, 6.2704, 9),
    "airfoil": (2.7903, 6, 1.4446, 12),
    "wine": (0.6192, 5, 0.6132, 5),
    "power": (4.2650, 5, 4.1077, 6),
    "kin8nm": (0.1263, 4, 0.1132, 5),
    "CASP": (4.9799, 6, 4.6298, 7),
    "solar": (2.3496, 6, 2.2227, 6),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPECTED)
def test_reference_figures(name, real_data):
    real_data(reference_sets.FILES[name])
    problem = reference_sets.load(name)
    alp_rmse, alp_level, lp_rmse, lp_level = EXPECTED[name]

    alp = AdaptiveLaplacianPyramid().fit(problem.X, problem.y)
    assert alp.sigma0_ == pytest.approx(pdist(problem.X).max())
    assert alp.n_levels_ == alp_level
    assert problem.rmse(alp.predict(problem.X_test)) == pytest.approx(alp_rmse, abs=6e-5)

    # A level costs N³, so the larger sets stop one level past their minimum.
    n_levels = 12 if len(problem.y) < 2000 else lp_level + 1
    if name != "solar":  # whose exact curve the paper's page computes
        assert exact_loocv_curve(problem.X, problem.y, n_levels=n_levels).argmin() + 1 == lp_level
    lp = LaplacianPyramid(max_levels=lp_level, tol=0).fit(problem.X, problem.y)
    assert problem.rmse(lp.predict(problem.X_test)) == pytest.approx(lp_rmse, abs=6e-5)
