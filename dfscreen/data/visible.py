"""Text as a person sees it."""

from __future__ import annotations

import unicodedata


def visible(text: str) -> str:
    """Without characters of no width, with single plain spaces, and with each accent joined to its letter."""
    if not (text.isascii() and text.isprintable()):
        shown = (
            letter for letter in text if letter.isspace() or unicodedata.category(letter) not in ("Cf", "Cc")
        )
        text = unicodedata.normalize("NFC", "".join(shown))
    return " ".join(text.split())
