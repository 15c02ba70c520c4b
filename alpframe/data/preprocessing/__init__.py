"""Learn from the training rows how columns become features, and apply that to any rows."""
