"""Nested cross-validation, on which learned metrics, blends and intervals rest.

A *test* is one held-out prediction: a row, as predicted without the fold that holds it out. A row
may have several, and arrays of held-out errors are shaped (tests, targets). A test's *gap* is its
distance to the nearest training row, and a *band* is a range of gaps.
"""
