"""Prediction intervals from held-out errors."""
