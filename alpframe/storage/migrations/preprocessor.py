"""Give an older ``Preprocessor`` the steps that it lacks, switched off."""

from typing import Any


def with_all_steps(state: dict[str, Any]) -> dict[str, Any]:
    """Format 1 has no counts and no components; format 2 no angles, flags or choice of genes."""
    counts = {"count_total": None, "counts_looked_logged": False, "centre": None, "loadings": None}
    return counts | {"angles": {}, "flagged": [], "genes": None, "imputer": None} | state
