"""The dictionary with which NetworkX ends each edge's line."""

import re

from .source import Source

_LINE = re.compile(rb"(?m)([ ,;\t|])\{(?:'.*)?\}[ \t]*$")


def attribute_delimiter(data: bytes) -> str | None:
    """What stands before the dictionary, if the first edge has one."""
    found = re.match(rb"(?:#.*\n)*[^{\n]+([ ,;\t|])\{(?:'.*)?\}(?:\n|$)", data)
    return found[1].decode() if found else None


def attribute_weights(source: Source) -> bool:
    """Replace each dictionary with its weight; False if there are none, and they are removed."""
    key = re.escape(repr(source.weight).encode())
    entry = re.compile(rb"[{ ]%s: (?:np\.\w+\()?([^,)}]*)" % key)
    weighted = source.weight is not None and bool(entry.search(source.data))
    if source.weight not in (None, "weight") and not weighted:
        raise ValueError(f"no edge has the attribute {source.weight!r}: correct weight")

    def weight(attributes: re.Match[bytes]) -> bytes:
        found = entry.search(attributes[0])
        return attributes[1] + (found[1] if found else b"1") if weighted else b""

    source.data = _LINE.sub(weight, source.data)
    source.notes.append(f"Ignored every edge attribute but {source.weight!r}.")
    return weighted
