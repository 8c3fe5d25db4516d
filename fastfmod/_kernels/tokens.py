"""Parse the simple lines of an edge list, and number the distinct names in it.

Throughout, ``text`` is a uint8 array of UTF-8 that ends with a newline. A cell is the text
between two delimiters. A space as the delimiter stands for any run of spaces and tabs.
"""

import math

import numpy as np

from .hashing import KEY_INCREMENT, splitmix64
from .jit import Array, inline, kernel
from .vector import prefetch_element

_TAB, _NEWLINE, _SPACE, _QUOTE, _HASH, _PERCENT, _PLUS, _MINUS, _ZERO, _E = b'\t\n "#%+-0e'
# A cell reference packs a cell's position into one integer: (offset << LENGTH_BITS) + length.
# More bits would allow longer cells, and leave fewer bits for the offset.
LENGTH_BITS = 16
# The kernels apply powers of ten from MIN_POWER to -MIN_POWER, and leave the others to Python.
# Nearer the ends of float64's range, scaling the result would round it a second time.
MIN_POWER = -280
# This is returned for text that the kernels do not handle. The general reader then takes over.
REJECTED = -1
# A table's row is fetched this many names early. Fewer leave it in flight, and more evict it.
_AHEAD = 16


@inline
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@inline
def _is_comment_mark(byte: int) -> bool:
    return (byte == _HASH) | (byte == _PERCENT)


@inline
def _byte(text: Array, pos: int) -> int:
    """Return ``text[pos]``. An unsigned index avoids Numba's check for negative indices."""
    return np.int64(text[np.uint64(pos)])


@inline
def _find_cell(text: Array, pos: int, delimiter: int) -> tuple[int, int, int]:
    """Find the cell that begins at ``pos``, and return ``(start, stop, end)``.

    ``text[start:stop]`` is its content, without quotes and surrounding blanks. ``end`` is the
    position of the delimiter or newline after it, or REJECTED if the cell is not simple.
    """
    by_whitespace = delimiter == _SPACE
    alt_delimiter = _TAB if by_whitespace else delimiter
    while _byte(text, pos) == _SPACE or (by_whitespace and _byte(text, pos) == _TAB):
        pos += 1
    quoted = _byte(text, pos) == _QUOTE
    terminator, alt_terminator = (_QUOTE, _QUOTE) if quoted else (delimiter, alt_delimiter)
    start = stop = pos + quoted
    byte = _byte(text, stop)
    while (byte != terminator) & (byte != alt_terminator) & (byte != _NEWLINE):
        stop += 1
        byte = _byte(text, stop)
    end = stop
    if quoted:
        # The closing quote must be on this line, and must end the cell.
        if byte != _QUOTE:
            return start, stop, REJECTED
        end += 1
        byte = _byte(text, end)
        if (byte != delimiter) & (byte != alt_delimiter) & (byte != _NEWLINE):
            return start, stop, REJECTED
    while start < stop and _is_blank(_byte(text, start)):
        start += 1
    while start < stop and _is_blank(_byte(text, stop - 1)):
        stop -= 1
    if stop > start:
        # The general reader also strips no-break spaces, which are C2 A0 in UTF-8.
        no_break_space = _byte(text, start) == 0xC2 and _byte(text, start + 1) == 0xA0
        no_break_space |= _byte(text, stop - 1) == 0xA0 and _byte(text, stop - 2) == 0xC2
        if no_break_space or (stop - start) >> LENGTH_BITS:
            end = REJECTED
        elif by_whitespace and stop - start == 1 and _byte(text, start) == _HASH:
            end = REJECTED  # A lone # may start a comment at the end of the line.
    return start, stop, end


@inline
def _parse_integer(text: Array, start: int, stop: int) -> int:
    """Return the value of ``text[start:stop]``, or REJECTED.

    Only up to 18 digits without a leading zero are accepted, because 007 and 7 are different names.
    """
    value = 0
    valid = stop - start <= 18 and (_byte(text, start) != _ZERO or stop - start == 1)
    for pos in range(start, stop):
        digit = _byte(text, pos) - _ZERO
        valid &= (digit >= 0) & (digit <= 9)
        value = 10 * value + digit
    return value if valid else REJECTED


@inline
def _parse_bare_integer(text: Array, start: int, delimiter: int) -> tuple[int, int]:
    """Parse the commonest type of cell, an integer without quotes or padding, in one pass.

    Return its value or REJECTED, as ``_parse_integer`` does, and the position after its digits.
    """
    value, end = 0, start
    while np.uint64(_byte(text, end) - _ZERO) <= 9:
        value = 10 * value + _byte(text, end) - _ZERO
        end += 1
    byte = _byte(text, end)
    valid = (byte == delimiter) | (byte == _NEWLINE) | ((delimiter == _SPACE) & (byte == _TAB))
    valid &= (
        (end > start) & (end - start <= 18) & ((_byte(text, start) != _ZERO) | (end == start + 1))
    )
    return value if valid else REJECTED, end


@inline
def _hash_name(text: Array, start: int, stop: int) -> int:
    """Hash ``text[start:stop]`` to a non-negative integer, eight bytes at a time."""
    key = np.uint64(stop - start) * KEY_INCREMENT
    word = np.uint64(0)
    for pos in range(start, stop):
        word = (word << np.uint64(8)) | np.uint64(_byte(text, pos))
        if (pos - start) & 7 == 7:
            key = splitmix64(key ^ word)
    return np.int64(splitmix64(key + word) >> np.uint64(1))


@inline
def _multiply_high(left: np.uint64, right: np.uint64) -> np.uint64:
    """Return the upper 64 bits of the 128-bit product, by long multiplication of 32-bit halves."""
    shift, mask = np.uint64(32), np.uint64(0xFFFFFFFF)
    high_low = (left >> shift) * (right & mask) + (((left & mask) * (right & mask)) >> shift)
    low_high = (left & mask) * (right >> shift) + (high_low & mask)
    return (left >> shift) * (right >> shift) + (high_low >> shift) + (low_high >> shift)


@inline
def _decimal_to_float(digits: np.uint64, power: int, powers: Array) -> float:
    """Return ``digits * 10**power``, rounded as by Python, or -1 if 64 bits cannot decide.

    Row ``power - MIN_POWER`` of ``powers`` holds the 64-bit mantissa and the binary exponent of
    ``10**power``.
    """
    if power == 0 or digits == 0:
        return np.float64(digits)
    if -22 <= power < 0 and digits >> np.uint64(53) == 0:
        # Both operands are exact in float64, so the result is rounded only once.
        return np.float64(digits) / 10.0**-power
    if abs(power) > -MIN_POWER:
        return -1.0
    mantissa, exponent = powers[power - MIN_POWER, 0], powers[power - MIN_POWER, 1]
    # Shift the digits left until their top bit is set.
    for bits in (32, 16, 8, 4, 2, 1):
        if digits >> np.uint64(64 - bits) == 0:
            digits <<= np.uint64(bits)
            exponent -= bits
    # The exact product is less than 2 above this bound. Both ends must round to the same float.
    lower_bound = _multiply_high(digits, np.uint64(mantissa))
    if np.float64(lower_bound) != np.float64(lower_bound + np.uint64(2)):
        return -1.0
    return math.ldexp(np.float64(lower_bound), int(exponent) + 64)


@inline
def _parse_float(text: Array, start: int, stop: int, decimal_mark: int, powers: Array) -> float:
    """Return the value of the unsigned decimal number in ``text[start:stop]``.

    Return -1 if Python is needed to round it correctly, and NaN if it is not such a number.
    """
    digits = np.uint64(0)
    n_digits = n_significant = 0
    n_before_mark = -1  # This stays negative until the decimal mark is seen.
    pos = start
    while pos < stop:
        digit = _byte(text, pos) - _ZERO
        if 0 <= digit <= 9:
            digits = np.uint64(10) * digits + np.uint64(digit)
            n_digits += 1
            n_significant += (n_significant > 0) | (digit > 0)
        elif digit + _ZERO == decimal_mark and n_before_mark < 0:
            n_before_mark = n_digits
        else:
            break
        pos += 1
    power = 0
    if pos + 1 < stop and _byte(text, pos) | 32 == _E:  # Setting the bit 32 turns E into e.
        sign = _byte(text, pos + 1)
        power_start = pos + 1 + (sign in (_PLUS, _MINUS))
        if not 0 < stop - power_start <= 4:
            return np.nan
        for pos in range(power_start, stop):
            if not 0 <= _byte(text, pos) - _ZERO <= 9:
                return np.nan
            power = 10 * power + _byte(text, pos) - _ZERO
        power = -power if sign == _MINUS else power
    elif pos < stop:
        return np.nan
    if n_digits == 0:
        return np.nan
    if n_significant > 19:  # The digits may have overflowed 64 bits.
        return -1.0
    n_decimals = n_digits - n_before_mark if n_before_mark >= 0 else 0
    return _decimal_to_float(digits, power - n_decimals, powers)


@kernel
def parse_lines(
    text: Array,
    settings: tuple[int, ...],
    powers: Array,
    keys: Array,
    cell_refs: Array,
    weights: Array,
    start: int,
    stop: int,
) -> tuple[int, int]:
    """Parse the whole lines in ``text[start:stop]`` as edges, skipping comments and blank lines.

    Parameters
    ----------
    text : uint8 array of shape (n_bytes,)
        The text.
    settings : tuple of 7 ints
        The delimiter and the decimal mark, as bytes; whether ``#word`` is a name and not a
        comment; the number of columns; and the columns of the source, the target and the weight.
        The weight's column is -1 if there is none.
    powers : int64 array of shape (1 - 2 * MIN_POWER, 2)
        The powers of ten, as ``_decimal_to_float`` takes them.
    keys : int64 array of shape (2 * n_lines,)
        Written. Edge ``e`` has its source at ``2 * e`` and its target at ``2 * e + 1``. A key is
        the name's integer value if ``cell_refs`` is empty, and the name's hash otherwise.
    cell_refs : int64 array of shape (2 * n_lines,) or (0,)
        Written, unless empty. Each name's ``(offset << LENGTH_BITS) + length``.
    weights : float64 array of shape (n_lines,) or (0,)
        Written, if there is a column of weights. A weight that Python must round is stored as
        ``-1 - offset``.
    start, stop : int
        The range of bytes to parse.

    Returns
    -------
    n_edges, n_comments : int
        The counts of edges and of comment lines, or ``(REJECTED, 0)`` if a line is not simple.
    """
    delimiter, decimal_mark, allow_hashtags, n_columns, source, target, weight = settings
    n_edges = n_comments = 0
    # The one-pass parser serves integer names, unless the delimiter is itself a digit.
    fast_path = len(cell_refs) == 0 and not 0 <= delimiter - _ZERO <= 9
    pos = start
    while pos < stop:
        first_nonblank = pos
        while _is_blank(_byte(text, first_nonblank)):
            first_nonblank += 1
        if _is_comment_mark(_byte(text, first_nonblank)):
            after = _byte(text, first_nonblank + 1)
            if (
                not allow_hashtags
                or _is_blank(after)
                or _is_comment_mark(after)
                or after == _NEWLINE
            ):
                while _byte(text, pos) != _NEWLINE:
                    pos += 1
                pos += 1
                n_comments += 1
                continue
        # n_cells counts the cells up to the last that is not empty.
        # n_invalid counts the names and weights that are empty or cannot be parsed.
        column = n_cells = n_invalid = 0
        while True:
            if fast_path & ((column == source) | (column == target)):
                key, end = _parse_bare_integer(text, pos, delimiter)
                if key != REJECTED:
                    keys[np.uint64(2 * n_edges + (column == target))] = key
                    pos = end + 1
                    column += 1
                    n_cells = column
                    if _byte(text, end) == _NEWLINE:
                        break
                    continue
            cell_start, cell_stop, end = _find_cell(text, pos, delimiter)
            if end == REJECTED:
                return REJECTED, 0
            if cell_start < cell_stop:
                n_cells = column + 1
                if (column == source) | (column == target):
                    slot = 2 * n_edges + (column == target)
                    if len(cell_refs):
                        keys[slot] = _hash_name(text, cell_start, cell_stop)
                        cell_refs[slot] = (cell_start << LENGTH_BITS) + (cell_stop - cell_start)
                    else:
                        keys[slot] = _parse_integer(text, cell_start, cell_stop)
                        n_invalid += keys[slot] == REJECTED
                elif column == weight:
                    value = _parse_float(text, cell_start, cell_stop, decimal_mark, powers)
                    weights[n_edges] = -1.0 - cell_start if value < 0 else value
                    n_invalid += value != value  # Only NaN differs from itself.
            else:
                n_invalid += (column == source) | (column == target) | (column == weight)
            pos = end + 1
            column += 1
            if _byte(text, end) == _NEWLINE:
                break
        if n_cells:
            # Only a visible delimiter allows a row to end with empty cells.
            min_cells = n_columns if delimiter == _SPACE else 0
            if n_invalid or n_cells > n_columns or n_cells < min_cells:
                return REJECTED, 0
            if n_cells <= max(source, target, weight):
                return REJECTED, 0
            n_edges += 1
    return n_edges, n_comments


@kernel
def intern(keys: Array, table: Array, n_distinct: int, codes: Array) -> tuple[int, int]:
    """Number the distinct keys in order of first appearance, with a linear-probing hash table.

    Stop early if a new key arrives when the table is more than a third full, so that the caller
    can enlarge it.

    Parameters
    ----------
    keys : int64 array of shape (n_keys,)
        The keys to number.
    table : int64 array of shape (a power of two, 2)
        Updated. Each row holds a key and its code. A free row has the code -1.
    n_distinct : int
        The number of keys that are in the table already.
    codes : int32 array of shape (n_keys or more,)
        Written. ``codes[i]`` is the code of ``keys[i]``.

    Returns
    -------
    n_done, n_distinct : int
        The number of keys that were processed, and the number that are in the table afterwards.
    """
    mask = np.uint64(len(table) - 1)
    for i in range(len(keys)):
        ahead = splitmix64(np.uint64(keys[min(i + _AHEAD, len(keys) - 1)])) & mask
        prefetch_element(table, ahead + ahead)
        key = keys[i]
        row = splitmix64(np.uint64(key)) & mask
        while (table[row, 0] != key) | (table[row, 1] < 0):
            if table[row, 1] >= 0:
                row = (row + np.uint64(1)) & mask
            elif 3 * n_distinct > len(table):
                return i, n_distinct
            else:
                table[row, 0], table[row, 1] = key, n_distinct
                n_distinct += 1
        codes[i] = table[row, 1]
    return len(keys), n_distinct


@kernel
def hash_lines(text: Array, hashes: Array, cell_refs: Array) -> bool:
    """Write the hash and the cell reference of each line. Both arrays have shape (n_lines,).

    Returns False if the text has more lines than that, or a line that is too long.
    """
    start = n_lines = 0
    for pos in range(len(text)):
        if text[pos] == _NEWLINE:
            if n_lines == len(hashes) or (pos - start) >> LENGTH_BITS:
                return False
            hashes[n_lines] = _hash_name(text, start, pos)
            cell_refs[n_lines] = (start << LENGTH_BITS) + (pos - start)
            start, n_lines = pos + 1, n_lines + 1
    return True


@kernel
def find_new_cells(
    codes: Array, cell_refs: Array, n_known: int, new_cells: Array, offsets: Array
) -> None:
    """Write the first cell of each code from ``n_known`` on, and the offset after its name.

    The shapes are (n_cells,), (n_cells,), (n_new,) and (n_known + n_new + 1,).
    The new codes must first appear in ascending order.
    """
    code = n_known
    for i in range(len(codes)):
        if codes[i] == code:
            new_cells[code - n_known] = cell_refs[i]
            offsets[code + 1] = offsets[code] + (cell_refs[i] & ((1 << LENGTH_BITS) - 1)) + 1
            code += 1


@kernel
def copy_names(text: Array, cell_refs: Array, offsets: Array, buffer: Array) -> None:
    """Write cell ``i``, and a newline after it, to ``buffer[offsets[i]:offsets[i + 1]]``.

    ``cell_refs`` has shape (n_names,), ``offsets`` (n_names + 1,) and ``buffer`` (offsets[-1],).
    """
    for i in range(len(cell_refs)):
        length = offsets[i + 1] - offsets[i] - 1
        for k in range(length):
            buffer[offsets[i] + k] = text[(cell_refs[i] >> LENGTH_BITS) + k]
        buffer[offsets[i] + length] = _NEWLINE


@kernel
def names_match(
    text: Array,
    cell_refs: Array,
    codes: Array,
    offsets: Array,
    buffer: Array,
    start: int,
    stop: int,
) -> bool:
    """Return whether cell ``i`` equals name ``codes[i]`` for every ``i`` in ``range(start, stop)``.

    A difference means that two names have the same hash. ``cell_refs`` and ``codes`` have shape
    (n_cells,). ``offsets`` and ``buffer`` hold the names, as in ``copy_names``. Nothing is written.
    """
    differences = 0
    for i in range(start, stop):
        prefetch_element(offsets, codes[min(i + 2 * _AHEAD, stop - 1)])
        prefetch_element(buffer, offsets[codes[min(i + _AHEAD, stop - 1)]])
        cell_start, length = cell_refs[i] >> LENGTH_BITS, cell_refs[i] & ((1 << LENGTH_BITS) - 1)
        name_start = offsets[codes[i]]
        if offsets[codes[i] + 1] - name_start != length + 1:
            return False
        for k in range(length):
            differences |= _byte(text, cell_start + k) ^ _byte(buffer, name_start + k)
    return differences == 0


@kernel
def format_integers(numbers: Array, characters: Array) -> None:
    """Write the decimal digits of ``numbers[i]``, as code points, from ``characters[i, 0]`` on.

    ``numbers`` has shape (n,) and is not negative. ``characters`` has shape (n, max_digits).
    """
    for row in range(len(numbers)):
        number = np.uint64(numbers[row])
        n_digits = 1
        rest = number // np.uint64(10)
        while rest:
            rest //= np.uint64(10)
            n_digits += 1
        for pos in range(n_digits - 1, -1, -1):
            characters[row, pos] = np.uint64(_ZERO) + number % np.uint64(10)
            number //= np.uint64(10)
