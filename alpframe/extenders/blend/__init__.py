"""Stacking: a weighted mean of models, by their held-out errors."""
