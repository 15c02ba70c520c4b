"""The cross-validated pyramid: a stack of Gaussian processes, ridge regressions and a pyramid.

Every component predicts held-out rows, in a nested cross-validation. Those errors give the stacking
weights, here called *shares*, and calibrate the prediction intervals. Read in this order:

====================  ===========================================================================
``estimator``         the public class, and prediction
``fitting``           a fit from end to end
``problem``           nested cross-validation
``gaps``              spatial block cross-validation, for rows far from the data
``metric``            automatic relevance determination: ``likelihood``, ``features``, ``targets``
``components``        what is stacked beside the pyramid, each also on ``skew``'s logarithm:
``gaussian_process``  exact, or by the PIC approximation: ``covariance``, ``system``, ``pilot``
``sparse_process``    the subset of regressors
``ridge``             linear and kernel ridge regression
``splines``           P-splines in single features and pairs
``levels``            the Laplacian pyramid
``blend``             stacked regression
``intervals``         normalised, Mondrian conformal intervals
``trend``             linear extrapolation beyond the training range
====================  ===========================================================================

A *test* is one held-out prediction: a row, as predicted without the fold that holds it out. A row
may have several, and arrays of held-out errors are shaped (tests, targets). A test's *gap* is its
distance to the nearest training row, and a *band* is a range of gaps.

Each file cites its source. Of the tuned constants, ``experiments.sensitivity cvlp`` halves and
doubles the 28 that shape a small table's fit. On eight tables, all but two of these changes move
the mean error by less than another seed does, 1.4 %, and those by under 3 %. Most other constants
bound time or memory, guard against rounding, or act only on large tables or many targets.
"""

from alpframe.extenders.cvlp.estimator import CrossValidatedPyramid

__all__ = ["CrossValidatedPyramid"]
