"""Read the attribute dictionaries that NetworkX writes, as in ``a b {'weight': 2}``."""

import re

from .source import Source

# A dictionary at the end of a line. The group is the delimiter before it.
_TRAILING_DICT = re.compile(rb"(?m)([ ,;\t|])\{(?:'.*)?\}[ \t]*$")


def find_attribute_delimiter(data: bytes) -> str | None:
    """Return the delimiter before the first edge's dictionary, or None if it has no dictionary."""
    match = re.match(rb"(?:#.*\n)*[^{\n]+([ ,;\t|])\{(?:'.*)?\}(?:\n|$)", data)
    return match[1].decode() if match else None


def replace_attributes_with_weights(source: Source) -> bool:
    """Replace each dictionary in ``source.data`` with its weight, or with 1 if it has none.

    If no edge has a weight, remove the dictionaries instead. Return whether there are weights.
    """
    key = re.escape(repr(source.weight).encode())
    # NumPy 2 writes a value as np.float64(2.0).
    weight_entry = re.compile(rb"[{ ]%s: (?:np\.\w+\()?([^,)}]*)" % key)
    weighted = source.weight is not None and bool(weight_entry.search(source.data))
    if source.weight not in (None, "weight") and not weighted:
        raise ValueError(f"no edge has the attribute {source.weight!r}: correct weight")

    def replacement(dictionary: re.Match[bytes]) -> bytes:
        if not weighted:
            return b""
        delimiter = dictionary[1]
        entry = weight_entry.search(dictionary[0])
        return delimiter + (entry[1] if entry else b"1")

    source.data = _TRAILING_DICT.sub(replacement, source.data)
    source.notes.append(f"Ignored every edge attribute but {source.weight!r}.")
    return weighted
