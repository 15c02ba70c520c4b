"""Quote the paths and column names that Hydra's grammar would refuse or misread."""

import json
import os
import re
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

_PATH_KEY = re.compile(r"path$|^model$|^task\.run$")
_PLAIN = re.compile(r"(?!(null|true|false|inf|nan)$)[a-z/][\w./-]*", re.ASCII | re.IGNORECASE)
_HYDRA_SYNTAX = re.compile(r"""['"{]|(choice|glob|int|float|interval|range|shuffle|sort|tag)\(""")


def quoted(text: str) -> str:
    """Return text as a value in Hydra's grammar."""
    return QuotedString(text, Quote.single).with_quotes()


def written(value: Any, *, plainly: bool = False) -> str:
    """Return a value in Hydra's grammar; ``plainly`` leaves out the quotes that it can."""
    if isinstance(value, list | tuple):
        return f"[{','.join(written(item, plainly=plainly) for item in value)}]"
    if isinstance(value, dict):
        items = (f"{key}:{written(item, plainly=plainly)}" for key, item in value.items())
        return "{" + ",".join(items) + "}"
    if isinstance(value, str):
        return value if plainly and _PLAIN.fullmatch(value) else quoted(value)
    return json.dumps(value) if value is None or isinstance(value, bool) else repr(value)


def key_of(override: str) -> str:
    """Return the key of ``key=value``, without a leading ``+`` or ``~``."""
    return override.partition("=")[0].lstrip("+~")


def protected(override: str) -> str:
    """Return ``key=value`` as Hydra can read it. Only an existing path changes its meaning."""
    key, equals, value = override.partition("=")
    if _PATH_KEY.search(key) and os.path.exists(os.path.expanduser(value)):  # noqa: PTH110, PTH111
        misread = not re.fullmatch(r"[\w./-]*[./][A-Za-z]\w*", value, re.ASCII)
        return f"{key}={quoted(value)}" if misread else override
    return f"{key}={_readable(value)}" if equals else override


def _readable(value: str) -> str:
    if _parses(value):
        return value
    if len(pieces := _split(value)) > 1:
        return ",".join(map(_readable, pieces))
    if value.startswith("[") and value.endswith("]"):
        return f"[{_readable(value[1:-1])}]"
    return value if _HYDRA_SYNTAX.match(value) else quoted(value)


def _parses(value: str) -> bool:
    try:
        OverridesParser.create().parse_overrides([f"key={value}"])
    except HydraException:
        return False
    return True


def _split(value: str) -> list[str]:
    """Split at the commas that lie outside brackets and quoted pieces."""
    pieces, depth = [""], 0
    for token in re.findall(r"""(?<![^,\[])(?:'[^']*'|"[^"]*")|.""", value, re.DOTALL):
        depth += (token in "([{") - (token in ")]}")
        if token == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += token
    return [piece.strip() for piece in pieces]
