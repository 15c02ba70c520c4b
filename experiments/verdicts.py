"""Print a measured figure beside its target."""


def at_least(what: str, value: float, target: float) -> None:
    """Report a figure that should reach ``target``."""
    _report(what, value, f"at least {target:g}", value >= target)


def at_most(what: str, value: float, target: float) -> None:
    """Report a figure that should stay within ``target``."""
    _report(what, value, f"at most {target:g}", value <= target)


def _report(what: str, value: float, target: str, is_met: bool) -> None:
    print(f"  {'met   ' if is_met else 'MISSED'} {what}: {value:.4g} ({target})", flush=True)
