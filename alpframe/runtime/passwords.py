"""Find the password in an address, which people paste without percent-encoding it."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

HIDDEN = "***"
# The password runs to the last @ before the query. A port with a path after it is none.
_PASSWORD = r"(://[^/:\s]*:)((?:(?![?&]\w+=){})*)@"
_IN_ADDRESS = re.compile(_PASSWORD.format("."))
_PORT_AND_PATH = re.compile(r"\d+/")
_IN_TEXT = re.compile(r"(://[^/:\s]*:)\S*@")
_IN_VALUE = re.compile(r"(://[^/:\s]*:).*@")
_TOKEN = re.compile(r"(?<=://)[^/:\s]+@(?=[^@\s]*(\s|$))")
_IN_QUERY = re.compile(
    r"(?i)((?:[?&;]|%3B)\w*(?:password|passwd|pwd|token|secret)(?:=|%3D))[^&\s]+"
)
_SECRET = r"(?:password|passwd|pwd|token|secret|(?:api|access|secret)_?key)"
_IN_CODE = re.compile(rf"""(?i)({_SECRET}["']?\]?\s*(?::[\w |]+=|[=:,])\s*)(["']).+?\2""")


def encoded(address: str) -> str:
    """Percent-encode the characters of a password that would end it early, such as / and @."""
    found = _IN_ADDRESS.search(address)
    if not found or (address.startswith("http") and _PORT_AND_PATH.match(found[2])):
        return address
    return address[: found.start(2)] + quote(found[2], safe="%") + address[found.end(2) :]


def without_password(text: str) -> str:
    """Hide the password of every address in ``text``."""
    text = _IN_QUERY.sub(rf"\1{HIDDEN}", text)
    text = _IN_TEXT.sub(rf"\1{HIDDEN}@", text)
    return _TOKEN.sub(lambda at: f"{HIDDEN}@" if _follows_http(at) else at[0], text)


def without_passwords(config: Any) -> Any:
    """Hide them in every value of a config, where a password may also hold spaces."""
    if isinstance(config, Mapping):
        return {key: without_passwords(value) for key, value in config.items()}
    if isinstance(config, list):
        return [*map(without_passwords, config)]
    if not isinstance(config, str):
        return config
    return without_password(_IN_VALUE.sub(rf"\1{HIDDEN}@", config))


def is_secret(key: str) -> bool:
    """Tell whether a key's name says that it holds a password."""
    return bool(re.search(f"{_SECRET}$", key, re.IGNORECASE))


def without_passwords_in_code(source: str) -> str:
    """Hide them in addresses, and in text that is assigned to a name such as ``password``."""
    return without_password(_IN_CODE.sub(rf"\1\2{HIDDEN}\2", source))


def _follows_http(found: re.Match[str]) -> bool:
    """A lone name before the @ is a token there, and a database's user elsewhere."""
    return found.string[: found.start()].endswith(("http://", "https://"))
