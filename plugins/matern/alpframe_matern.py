"""A kernel plugin: all that it defines is the radial profile."""

import numpy as np
from scipy.special import gamma, kv

from alpframe import Kernel


class MaternKernel(Kernel):
    """Matérn weights: sharper at the centre than the Gaussian, with longer tails.

    Parameters
    ----------
    nu : float
        Smoothness, above 0 and up to 20. 0.5, 1.5 and 2.5 have closed forms and are much faster.
    metric : str
        The distance, as for the built-in kernels.
    """

    def __init__(self, *, nu: float = 1.5, metric: str = "euclidean") -> None:
        self.nu = nu
        self.metric = metric

    def check_params(self) -> None:
        super().check_params()
        if not 0 < self.nu <= 20:
            raise ValueError(f"nu must be above 0 and at most 20, not {self.nu}.")

    def profile(self, r: np.ndarray) -> np.ndarray:
        # Outside these bounds the weight is 1 or 0, and the formula overflows.
        s = np.clip(np.sqrt(2 * self.nu) * r, 1e-12, 1e3)
        if self.nu in (0.5, 1.5, 2.5):
            return (1 + (self.nu > 1) * s + (self.nu > 2) * s**2 / 3) * np.exp(-s)
        return 2 ** (1 - self.nu) / gamma(self.nu) * s**self.nu * kv(self.nu, s)
