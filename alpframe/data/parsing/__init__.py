"""Turn raw cells into numbers, dates and labels."""
