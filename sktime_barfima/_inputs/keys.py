"""Tell when two keys of series may be one, spelt differently."""

import unicodedata
from typing import Any


def plain_key(key: Any) -> str:
    """Return a key without its type, case, width, quotes, outer spaces and final punctuation."""
    text = unicodedata.normalize("NFKC", str(key)).strip().strip('"')
    return text.casefold().rstrip(".,;*\0")
