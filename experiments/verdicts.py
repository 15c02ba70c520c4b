"""Run the sections of a benchmark, and print each measured figure beside its target."""

import sys
from collections.abc import Callable


def run_sections(*sections: Callable[[], None]) -> None:
    """Run the sections named on the command line, or all of them."""
    by_name = {section.__name__: section for section in sections}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"Unknown sections {sorted(unknown)}. Known: {', '.join(by_name)}.")
    for name in sys.argv[1:] or by_name:
        print(f"\n{name}: {by_name[name].__doc__}", flush=True)
        by_name[name]()


def at_least(what: str, value: float, target: float) -> None:
    """Report a figure that should reach ``target``."""
    _report(what, value, f"at least {target:g}", value >= target)


def at_most(what: str, value: float, target: float) -> None:
    """Report a figure that should stay within ``target``."""
    _report(what, value, f"at most {target:g}", value <= target)


def _report(what: str, value: float, target: str, is_met: bool) -> None:
    print(f"  {'met   ' if is_met else 'MISSED'} {what}: {value:.4g} ({target})", flush=True)
