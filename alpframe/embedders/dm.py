"""The embedding of Coifman and Lafon, "Diffusion maps" (2006)."""

import warnings
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from alpframe.embedders.diagnosis import Spectrum
from alpframe.embedders.harmonics import independent_mixtures
from alpframe.embedders.pseudotime import OUTLIER_JUMP, RootDistance, root_distance
from alpframe.embedders.spectral import Coordinates, SpectralEmbedder
from alpframe.geometry import Points
from alpframe.geometry.neighbors import nearest
from alpframe.kernels import Kernel
from alpframe.registry import register
from alpframe.runtime.params import check_flag, check_number
from alpframe.runtime.types import Array, Table

_FIRST_GUESS = 6  # of the δ rule's count; it moves only the time
_MOST_ON_A_GRAPH = 24  # coordinates, where the δ rule would keep a share of all; it warns
# A strip n times as long as wide has n harmonics of its length before the one of its width.
_FEWEST_CANDIDATES, _CANDIDATES_EACH = 24, 8  # eigenvectors, in all and for each coordinate


@register("embedder", "dm")
class DiffusionMap(SpectralEmbedder):
    """Diffusion map: coordinates λᵗψ in which distance is diffusion distance.

    Parameters
    ----------
    kernel : Kernel or str
    sigma : float or {"median", "kernel_sum", "adaptive"}
        Bandwidth in exp(−d²/2σ²): the median distance, the local scale that the kernel-sum rule
        finds, or one for each row on a neighbour graph that outliers and near-copies cannot
        capture. That is the one for real data.
    alpha : float
        How far the sampling density is divided out, from 0 to 1.
    t : float
        Steps of the walk.
    delta : float
        Without ``n_components``, keep the eigenvalues with λᵗ > δ·λ₁ᵗ.
    n_components : int, optional
        The number of coordinates.
    drop_harmonics : bool
        Skip eigenvectors that are functions of earlier ones, so that each coordinate follows a new
        direction. With a local ``sigma`` this unrolls a Swiss roll. A kept coordinate may blend
        several eigenvectors, and its entry in ``eigenvalues_`` is then their weighted mean.
    extender : regressor or str, optional
        Carries the coordinates to new rows. The default is Nyström's formula.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    embedding_ : array of shape (rows, n_components_)
    eigenvalues_ : array
        Without the trivial one.
    n_components_ : int
    sigma_ : float, or one per row for "adaptive"

    Examples
    --------
    >>> import numpy as np
    >>> from alpframe import DiffusionMap
    >>> angles = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    >>> circle = np.column_stack([np.cos(angles), np.sin(angles)])
    >>> DiffusionMap(delta=0.2).fit(circle).transform([[0.6, 0.8]]).shape
    (1, 2)
    """

    # A wide graph, with its one-sided edges, places new rows most steadily in pseudotime. From 20
    # to 45 and from 0.2 to 1, the scores of ``experiments.sensitivity adaptive`` move by 0.01.
    _adaptive_neighbors, _one_sided = 30, 0.4

    def __init__(
        self,
        *,
        kernel: Kernel | str | None = "gaussian",
        sigma: float | str = "median",
        alpha: float = 1.0,
        t: float = 1,
        delta: float = 0.1,
        n_components: int | None = None,
        drop_harmonics: bool = False,
        extender: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.sigma = sigma
        self.alpha = alpha
        self.t = t
        self.delta = delta
        self.n_components = n_components
        self.drop_harmonics = drop_harmonics
        self.extender = extender
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_number("alpha", self.alpha, at_least=0, at_most=1)
        check_number("t", self.t, at_least=0)
        check_number("delta", self.delta, at_least=0, below=1)
        check_number("n_components", self.n_components, at_least=1, whole=True, also=[None])
        check_flag("drop_harmonics", self.drop_harmonics)

    def pseudotime(self, root: int, X: Table = None) -> Array:
        """Return diffusion pseudotime from training row ``root``, for the training rows or ``X``.

        It is the distance from the root in the coordinates λψ/(1 − λ), in units of the farthest
        training row's. A few outliers far beyond all others do not set that unit, and get 1.
        A row in another piece of the graph cannot be reached, and gets NaN.

        Examples
        --------
        >>> from alpframe import DiffusionMap
        >>> line = [[x] for x in range(50)]
        >>> model = DiffusionMap(sigma="adaptive", n_components=5).fit(line)
        >>> model.pseudotime(0)[[0, 49]].tolist()
        [0.0, 1.0]
        """
        if X is not None:
            return self.pseudotime_at(root, X, self._transform(X))
        scale = self._root_distance(root)
        if scale.n_outliers:
            warnings.warn(
                f"{scale.n_outliers} outlying rows lie over twice as far from the root as all the "
                "others. Pseudotime is scaled without them, and theirs is 1. If they are no part "
                "of the trajectory, drop them.",
                stacklevel=2,
            )
        return np.where(self.pieces_ == self.pieces_[root], scale.times(self.embedding_), np.nan)

    def pseudotime_at(self, root: int, X: Table, coordinates: Array) -> Array:
        """Return the pseudotime of new rows whose coordinates are known already."""
        scale = self._root_distance(root)
        if scale.reaches_all:
            return scale.times(coordinates)
        nodes, rows = self._distinct_points()
        closest = nearest(nodes, nodes.prepare(self._checked_queries(X)), 1).indices[:, 0]
        is_reached = self.pieces_[rows[closest]] == self.pieces_[root]
        return np.where(is_reached, scale.times(coordinates), np.nan)

    def _root_distance(self, root: int) -> RootDistance:
        check_is_fitted(self)
        check_number("root", root, at_least=0, below=len(self.embedding_), whole=True)
        fitted = self.embedding_, self.eigenvalues_, self.t, self.pieces_
        return self.points_.remember(
            ("root_distance", root, self.t),
            lambda: root_distance(*fitted, root, self.outlier_jump_),
        )

    def _density_exponent(self) -> float:
        return self.alpha

    def _coordinates(self, spectrum: Spectrum, nodes: Points, counts: Array) -> Coordinates:
        if self.n_components is not None and self.n_components >= counts.sum():
            raise ValueError(
                f"n_components={self.n_components} is too many: {counts.sum()} rows have at most "
                f"{counts.sum() - 1} diffusion coordinates."
            )
        if self.drop_harmonics:
            unscaled = self._without_harmonics(spectrum, nodes)
        elif self.n_components is None:
            pairs = self._spectrum_by_delta_rule(spectrum, len(nodes) - 1)
            unscaled = Coordinates.of_eigenvectors(*pairs)
        else:
            unscaled = Coordinates.of_eigenvectors(*spectrum(self.n_components))
        values, vectors, preimage = unscaled
        self.n_components_, self.outlier_jump_ = len(values), OUTLIER_JUMP
        decay = np.abs(values) ** self.t
        return Coordinates(values, vectors * decay, preimage * decay)

    def _without_harmonics(self, spectrum: Spectrum, nodes: Points) -> Coordinates:
        count = min(
            max(_FEWEST_CANDIDATES, _CANDIDATES_EACH * (self.n_components or 0)), len(nodes) - 1
        )
        values, vectors = spectrum(count)
        if self.n_components is None:
            count = self._count_by_delta_rule(values)
        else:  # an eigenvector whose eigenvalue is lost in rounding is noise
            count = max(1, int(np.count_nonzero(values > 1e-10)))
        values, vectors, preimage = Coordinates.of_eigenvectors(values[:count], vectors[:, :count])
        mixtures = independent_mixtures(nodes, vectors, self.n_components or count)
        if mixtures.shape[1] < (self.n_components or 0):
            warnings.warn(
                f"Only {mixtures.shape[1]} of the first {count} eigenvectors are not harmonics, "
                f"so there are fewer than {self.n_components} coordinates. Lower n_components.",
                stacklevel=5,
            )
        return Coordinates(values @ mixtures**2, vectors @ mixtures, preimage @ mixtures)

    def _count_by_delta_rule(self, values: Array) -> int:
        ratios = np.maximum(values, 0) / max(values[0], 1e-300)
        return max(1, int(np.count_nonzero(ratios**self.t > self.delta)))

    def _spectrum_by_delta_rule(self, spectrum: Spectrum, everything: int) -> tuple[Array, Array]:
        """Ask for more eigenpairs until one falls below the threshold."""
        # On a neighbour graph a fixed share of all eigenvalues passes, however many rows there are.
        is_graph = self.reach_ is not None
        most = min(everything, _MOST_ON_A_GRAPH) if is_graph else everything
        count = most if is_graph else min(_FIRST_GUESS, most)
        while True:
            values, vectors = spectrum(count)
            kept = self._count_by_delta_rule(values)
            if kept < count or count == most:
                break
            count = min(3 * count, most)
        if kept == most < everything:
            warnings.warn(
                f"The delta rule asks for more than {most} coordinates, as is usual on a neighbour "
                f"graph; keeping {most}. Set n_components, or raise t.",
                stacklevel=5,
            )
        return values[:kept], vectors[:, :kept]
