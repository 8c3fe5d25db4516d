"""Read the plain lines of an edge list, and number the names in it."""

import math

import numpy as np

from .hashing import STEP, mix
from .jit import Array, inline, kernel

_TAB, _NEWLINE, _SPACE, _QUOTE, _HASH, _PERCENT, _PLUS, _MINUS, _ZERO, _E = b'\t\n "#%+-0e'
LENGTH_BITS = 16  # a cell's spot is its offset, shifted by this, plus its length
LEAST_POWER = -280  # of ten; nearer the ends of the range, scaling would round a second time
REFUSED = -1


@inline
def _blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@inline
def _marker(byte: int) -> bool:
    return (byte == _HASH) | (byte == _PERCENT)


@inline
def _at(text: Array, place: int) -> int:
    return np.int64(text[np.uint64(place)])


@inline
def _cell(text: Array, place: int, delimiter: int) -> tuple[int, int, int]:
    """The stripped cell's start and stop, and where its delimiter or newline is, or REFUSED."""
    spaced = delimiter == _SPACE
    second = _TAB if spaced else delimiter
    while _at(text, place) == _SPACE or (spaced and _at(text, place) == _TAB):
        place += 1
    quoted = _at(text, place) == _QUOTE
    one, other = (_QUOTE, _QUOTE) if quoted else (delimiter, second)
    start = stop = place + quoted
    byte = _at(text, stop)
    while (byte != one) & (byte != other) & (byte != _NEWLINE):
        stop += 1
        byte = _at(text, stop)
    end = stop
    if quoted:
        if byte != _QUOTE:
            return start, stop, REFUSED
        end += 1
        byte = _at(text, end)
        if (byte != delimiter) & (byte != second) & (byte != _NEWLINE):
            return start, stop, REFUSED
    while start < stop and _blank(_at(text, start)):
        start += 1
    while start < stop and _blank(_at(text, stop - 1)):
        stop -= 1
    if stop > start:
        no_break = _at(text, start) == 0xC2 and _at(text, start + 1) == 0xA0
        no_break |= _at(text, stop - 1) == 0xA0 and _at(text, stop - 2) == 0xC2
        if no_break or (stop - start) >> LENGTH_BITS:
            end = REFUSED
        elif spaced and stop - start == 1 and _at(text, start) == _HASH:
            end = REFUSED  # a comment may follow
    return start, stop, end


@inline
def _integer(text: Array, start: int, stop: int) -> int:
    """The value, if that is the only way to spell it; else REFUSED."""
    value, sound = 0, stop - start <= 18 and (_at(text, start) != _ZERO or stop - start == 1)
    for place in range(start, stop):
        digit = _at(text, place) - _ZERO
        sound &= (digit >= 0) & (digit <= 9)
        value = 10 * value + digit
    return value if sound else REFUSED


@inline
def _bare_integer(text: Array, start: int, delimiter: int) -> tuple[int, int]:
    """The usual cell, read in one pass: its value and where it ends, or else REFUSED."""
    value, end = 0, start
    while np.uint64(_at(text, end) - _ZERO) <= 9:
        value = 10 * value + _at(text, end) - _ZERO
        end += 1
    byte = _at(text, end)
    sound = (byte == delimiter) | (byte == _NEWLINE) | ((delimiter == _SPACE) & (byte == _TAB))
    sound &= (
        (end > start) & (end - start <= 18) & ((_at(text, start) != _ZERO) | (end == start + 1))
    )
    return value if sound else REFUSED, end


@inline
def _hash(text: Array, start: int, stop: int) -> int:
    key, word = np.uint64(stop - start) * STEP, np.uint64(0)
    for place in range(start, stop):
        word = (word << np.uint64(8)) | np.uint64(_at(text, place))
        if (place - start) & 7 == 7:
            key = mix(key ^ word)
    return np.int64(mix(key + word) >> np.uint64(1))


@inline
def _high_product(left: np.uint64, right: np.uint64) -> np.uint64:
    """The top half of a 128-bit product."""
    half, low = np.uint64(32), np.uint64(0xFFFFFFFF)
    across = (left >> half) * (right & low) + (((left & low) * (right & low)) >> half)
    down = (left & low) * (right >> half) + (across & low)
    return (left >> half) * (right >> half) + (across >> half) + (down >> half)


@inline
def _scaled(digits: np.uint64, power: int, powers: Array) -> float:
    """``digits * 10**power`` rounded as Python rounds it, or -1 where 64 bits cannot tell.

    A row of ``powers`` has a power of ten's top 64 bits and its binary exponent.
    """
    if power == 0 or digits == 0:
        return np.float64(digits)
    if -22 <= power < 0 and digits >> np.uint64(53) == 0:  # both are exact, so one rounding
        return np.float64(digits) / 10.0**-power
    if abs(power) > -LEAST_POWER:
        return -1.0
    top, exponent = powers[power - LEAST_POWER, 0], powers[power - LEAST_POWER, 1]
    for bits in (32, 16, 8, 4, 2, 1):
        if digits >> np.uint64(64 - bits) == 0:
            digits <<= np.uint64(bits)
            exponent -= bits
    least = _high_product(digits, np.uint64(top))  # the truth is less than 2 above this
    if np.float64(least) != np.float64(least + np.uint64(2)):
        return -1.0
    return math.ldexp(np.float64(least), int(exponent) + 64)


@inline
def _number(text: Array, start: int, stop: int, point: int, powers: Array) -> float:
    """An unsigned decimal's value; -1 if Python must round it; NaN if it is anything else."""
    digits, count, significant, fraction, place = np.uint64(0), 0, 0, -1, start
    while place < stop:
        digit = _at(text, place) - _ZERO
        if 0 <= digit <= 9:
            digits = np.uint64(10) * digits + np.uint64(digit)
            count += 1
            significant += (significant > 0) | (digit > 0)
        elif digit + _ZERO == point and fraction < 0:
            fraction = count
        else:
            break
        place += 1
    power = 0
    if place + 1 < stop and _at(text, place) | 32 == _E:
        sign = _at(text, place + 1)
        first = place + 1 + (sign in (_PLUS, _MINUS))
        if not 0 < stop - first <= 4:
            return np.nan
        for place in range(first, stop):
            if not 0 <= _at(text, place) - _ZERO <= 9:
                return np.nan
            power = 10 * power + _at(text, place) - _ZERO
        power = -power if sign == _MINUS else power
    elif place < stop:
        return np.nan
    if count == 0:
        return np.nan
    if significant > 19:
        return -1.0
    return _scaled(digits, power - (count - fraction if fraction >= 0 else 0), powers)


@kernel
def scan(
    text: Array,
    rules: tuple[int, ...],
    powers: Array,
    keys: Array,
    spots: Array,
    weights: Array,
    place: int,
    limit: int,
) -> tuple[int, int]:
    """Read whole lines; return the counts of edges and comments, or REFUSED at an unusual line.

    Each name gives a key: its hash if there are ``spots`` to fill, or else its integer value.
    A weight that Python must round is stored as minus one minus its offset.
    """
    delimiter, point, tags, width, source, target, weight = rules
    edges = comments = 0
    quick = len(spots) == 0 and not 0 <= delimiter - _ZERO <= 9
    while place < limit:
        first = place
        while _blank(_at(text, first)):
            first += 1
        if _marker(_at(text, first)):
            after = _at(text, first + 1)
            if not tags or _blank(after) or _marker(after) or after == _NEWLINE:
                while _at(text, place) != _NEWLINE:
                    place += 1
                place, comments = place + 1, comments + 1
                continue
        column = filled = missing = 0
        while True:
            if quick & ((column == source) | (column == target)):
                key, end = _bare_integer(text, place, delimiter)
                if key != REFUSED:
                    keys[np.uint64(2 * edges + (column == target))] = key
                    place, column, filled = end + 1, column + 1, column + 1
                    if _at(text, end) == _NEWLINE:
                        break
                    continue
            start, stop, end = _cell(text, place, delimiter)
            if end == REFUSED:
                return REFUSED, 0
            if start < stop:
                filled = column + 1
                if (column == source) | (column == target):
                    slot = 2 * edges + (column == target)
                    if len(spots):
                        keys[slot] = _hash(text, start, stop)
                        spots[slot] = (start << LENGTH_BITS) + (stop - start)
                    else:
                        keys[slot] = _integer(text, start, stop)
                        missing += keys[slot] == REFUSED
                elif column == weight:
                    value = _number(text, start, stop, point, powers)
                    weights[edges] = -1.0 - start if value < 0 else value
                    missing += value != value
            else:
                missing += (column == source) | (column == target) | (column == weight)
            place, column = end + 1, column + 1
            if _at(text, end) == _NEWLINE:
                break
        if filled:
            if missing or filled > width or filled < (width if delimiter == _SPACE else 0):
                return REFUSED, 0
            if filled <= max(source, target, weight):
                return REFUSED, 0
            edges += 1
    return edges, comments


@kernel
def intern(keys: Array, table: Array, count: int, codes: Array) -> tuple[int, int]:
    """Number keys by first appearance, until the table of (key, code) rows is a third full.

    Returns where it stopped and the count of distinct keys. A free row has the code -1.
    """
    mask = np.uint64(len(table) - 1)
    for place in range(len(keys)):
        key = keys[place]
        row = mix(np.uint64(key)) & mask
        while (table[row, 0] != key) | (table[row, 1] < 0):
            if table[row, 1] >= 0:
                row = (row + np.uint64(1)) & mask
            elif 3 * count > len(table):
                return place, count
            else:
                table[row, 0], table[row, 1] = key, count
                count += 1
        codes[place] = table[row, 1]
    return len(keys), count


@kernel
def first_places(codes: Array, places: Array) -> None:
    """Where each code first appears, given that they first appear in order."""
    count = 0
    for place in range(len(codes)):
        if codes[place] == count:
            places[count] = place
            count += 1


@kernel
def copy_names(text: Array, spots: Array, offsets: Array, pool: Array) -> None:
    """Put the cells in ``pool``, each followed by a newline."""
    for name in range(len(spots)):
        length = offsets[name + 1] - offsets[name] - 1
        for step in range(length):
            pool[offsets[name] + step] = text[(spots[name] >> LENGTH_BITS) + step]
        pool[offsets[name] + length] = _NEWLINE


@kernel
def names_match(
    text: Array, spots: Array, codes: Array, offsets: Array, pool: Array, start: int, stop: int
) -> bool:
    """Whether each cell is the name that its hash led to."""
    differences = 0
    for place in range(start, stop):
        cell, length = spots[place] >> LENGTH_BITS, spots[place] & ((1 << LENGTH_BITS) - 1)
        name = offsets[codes[place]]
        if offsets[codes[place] + 1] - name != length + 1:
            return False
        for step in range(length):
            differences |= _at(text, cell + step) ^ _at(pool, name + step)
    return differences == 0


@kernel
def spell(numbers: Array, characters: Array) -> None:
    """Write each number's digits at the start of its row."""
    for row in range(len(numbers)):
        number, length = np.uint64(numbers[row]), 1
        rest = number // np.uint64(10)
        while rest:
            rest, length = rest // np.uint64(10), length + 1
        for place in range(length - 1, -1, -1):
            characters[row, place] = np.uint64(_ZERO) + number % np.uint64(10)
            number //= np.uint64(10)
