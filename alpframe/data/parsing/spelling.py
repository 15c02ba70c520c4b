"""Spell names and labels alike, whichever program wrote them."""

import unicodedata


def tidy(text: object) -> str:
    """Remove the differences that one cannot see: kinds of space and encodings of accents."""
    return " ".join(unicodedata.normalize("NFC", str(text)).split())
