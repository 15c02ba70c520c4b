"""The cross-validated pyramid: a recipe of a learned metric, a blend and conformal intervals.

``estimator`` is the recipe. The rest is what only it has: a pyramid that is cross-validated in the
passes of its fit (``levels``), that pyramid's place in the blend (``stages``), and ``trend``.

Of the tuned constants here and in the parts, ``experiments.sensitivity cvlp`` halves and doubles
the 28 that shape a small table's fit. On eight tables, all but two of these changes move the mean
error by less than another seed does, 1.4 %, and those by under 3 %. Most other constants bound
time or memory, guard against rounding, or act only on large tables or many targets.
"""

from alpframe.extenders.cvlp.estimator import CrossValidatedPyramid

__all__ = ["CrossValidatedPyramid"]
