# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Splits delimited text into columns. Cells that are not plain numbers go back to Python."""

from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport strtod
from libc.string cimport memchr, memcmp, memcpy, memset

cdef enum:
    MOST_DIGITS = 40
    RECENT_IDS = 4096

cdef struct RecentId:
    const char *text
    int32_t length
    int32_t code

cdef double[23] POWERS = [float(f"1e{power}") for power in range(23)]
cdef int[13] DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365]


cdef inline bint is_digit(char c) noexcept:
    return c'0' <= c <= c'9'


cdef inline bint is_break(char c) noexcept:
    return c == c'\n' or c == c'\r'


cdef inline bint is_blank(char c) noexcept:
    return c == c' ' or c == c'\t' or c == 0


cdef bint parse(const char *p, const char *end, char point, double *value) noexcept:
    """Read a decimal number, correctly rounded. False if the text is anything else."""
    cdef char[MOST_DIGITS + 8] digits
    cdef int count = 0, exponent = 0, written = 0, sign = 1
    cdef uint64_t mantissa = 0
    cdef bint negative = p[0] == c'-', fraction = False
    if negative or p[0] == c'+':
        p += 1
    while p < end and count < MOST_DIGITS:
        if is_digit(p[0]):
            mantissa = mantissa * 10 + <uint64_t>(p[0] - c'0')
            digits[count] = p[0]
            count += 1
            exponent -= fraction
        elif p[0] == point and not fraction:
            fraction = True
        else:
            break
        p += 1
    if p + 1 < end and (p[0] == c'e' or p[0] == c'E'):
        p += 1
        if p + 1 < end and (p[0] == c'-' or p[0] == c'+'):
            sign = -1 if p[0] == c'-' else 1
            p += 1
        while p < end and is_digit(p[0]) and written < 90:
            written = written * 10 + (p[0] - c'0')
            p += 1
        exponent += sign * written
    if p != end or count == 0:
        return False
    if count <= 19 and mantissa < (<uint64_t>1 << 53) and -22 <= exponent <= 0:
        value[0] = mantissa / POWERS[-exponent]
    else:
        # Without a decimal point, strtod does not depend on the locale.
        memcpy(digits + count, b"e-000" if exponent < 0 else b"e+000", 6)
        exponent = abs(exponent)
        digits[count + 2] += exponent // 100
        digits[count + 3] += exponent // 10 % 10
        digits[count + 4] += exponent % 10
        value[0] = strtod(digits, NULL)
    if negative:
        value[0] = -value[0]
    return True


cdef inline int two_digits(const char *p) noexcept:
    """Their value, or one that is too large for any field of a date."""
    return (p[0] - c'0') * 10 + p[1] - c'0' if is_digit(p[0]) and is_digit(p[1]) else 10000


cdef bint parse_iso(const char *p, const char *end, double *value) noexcept:
    """Read the like of 2024-01-31T09:30:00.25+01:00 as Unix time. Rarer forms are Python's."""
    if end - p < 19 or p[4] != c'-' or p[7] != c'-' or p[13] != c':' or p[16] != c':':
        return False
    cdef int year = two_digits(p) * 100 + two_digits(p + 2)
    cdef int month = two_digits(p + 5), day = two_digits(p + 8), hour = two_digits(p + 11)
    cdef int minute = two_digits(p + 14), second = two_digits(p + 17), decimals = 0, ahead = 0
    if not (1970 <= year < 2100 and 1 <= month <= 12 and (p[10] == c'T' or p[10] == c' ')):
        return False
    cdef int leap = year % 4 == 0
    cdef int first = DAYS_BEFORE[month - 1] + leap * (month > 2)
    if not 1 <= day <= DAYS_BEFORE[month] + leap * (month > 1) - first:
        return False
    cdef int64_t fraction = 0
    p += 19
    if p + 1 < end and p[0] == c'.' and is_digit(p[1]):
        p += 1
        while p < end and is_digit(p[0]) and decimals < 9:
            fraction, decimals, p = fraction * 10 + (p[0] - c'0'), decimals + 1, p + 1
    if end - p == 6 and (p[0] == c'+' or p[0] == c'-') and p[3] == c':':
        if two_digits(p + 1) > 23 or two_digits(p + 4) > 59:
            return False
        ahead = (two_digits(p + 1) * 60 + two_digits(p + 4)) * (1 if p[0] == c'+' else -1)
    elif p != end and (p + 1 != end or p[0] != c'Z'):
        return False
    if hour > 23 or minute > 59 or second > 59:
        return False
    cdef double days = (year - 1970) * 365 + (year - 1969) // 4 + first + day - 1
    cdef double whole = ((days * 24 + hour) * 60 + minute - ahead) * 60 + second
    if decimals <= 6:  # one rounding, as for the same time written in seconds
        value[0] = (whole * POWERS[decimals] + fraction) / POWERS[decimals]
    else:
        value[0] = whole + fraction / POWERS[decimals]
    return True


cdef int32_t code_of(bytes cell, dict names) except -1:
    return names.setdefault(cell, len(names))


cdef int32_t recent_code(const char *p, const char *end, RecentId *recent, dict names) except -1:
    """As `code_of`, but with no Python object for an id that was seen a moment ago."""
    cdef uint32_t digest = 2166136261u  # FNV-1a
    cdef Py_ssize_t index, length = end - p
    for index in range(length):
        digest = (digest ^ <unsigned char>p[index]) * 16777619u
    recent += (digest ^ digest >> 16) % RECENT_IDS
    if recent.length != length or memcmp(recent.text, p, length):
        recent[0] = RecentId(p, length, code_of(p[:length], names))
    return recent.code


cdef bint any_text(const char *p, const char *end) noexcept:
    while p < end and is_blank(p[0]):
        p += 1
    return p < end


cdef bint is_comment(const char *p, const char *end, char delimiter) noexcept:
    """A line that starts with "# ", or one of a single cell that starts with # or a code fence."""
    if p[0] != c'#' and p[0] != c'`':
        return False
    if p[0] == c'#' and p + 1 < end and p[1] == c' ':
        return True
    while p < end and not is_break(p[0]) and p[0] != delimiter:
        p += 1
    return p == end or p[0] != delimiter


def scan(
    bytes text,
    char delimiter,
    char point,
    const int32_t[::1] slots,
    Py_ssize_t time_slot,
    double[:, ::1] numbers,
    int32_t[:, ::1] codes,
    int32_t[:, ::1] shapes,
    dict names,
):
    cdef const char *start = text
    cdef const char *end = start + len(text)
    cdef const char *p = start
    cdef const char *row_start = start
    cdef const char *first
    cdef const char *last
    cdef Py_ssize_t row = 0, field, filled, slot
    cdef Py_ssize_t width = slots.shape[0], numeric = numbers.shape[0]
    cdef int32_t line = 0, row_line = 0
    cdef bint quoted, spaced = delimiter == c' ', comment, dated = False
    cdef RecentId[RECENT_IDS] recent
    memset(recent, 0, sizeof(recent))
    cdef list odd_rows = [[] for _ in range(numeric)], odd_cells = [[] for _ in range(numeric)]
    while p < end and row < shapes.shape[1]:
        row_start, row_line = p, line
        for slot in range(numeric):
            numbers[slot, row] = NAN
        for slot in range(codes.shape[0]):
            codes[slot, row] = 0
        field = filled = 0
        comment = is_comment(p, end, delimiter)
        while comment and p < end and not is_break(p[0]):
            p += 1
        while not comment:
            while p < end and is_blank(p[0]) and (spaced or p[0] != delimiter):
                p += 1
            quoted = p < end and p[0] == c'"'
            first = p = p + quoted
            if quoted:
                while p < end and (p[0] != c'"' or (p + 1 < end and p[1] == c'"')):
                    line += p[0] == c'\n'
                    p += 2 if p[0] == c'"' else 1
                if p == end:
                    for slot in range(numeric):
                        if odd_rows[slot] and odd_rows[slot][len(odd_rows[slot]) - 1] == row:
                            odd_rows[slot].pop()
                            odd_cells[slot].pop()
                    return row, row_start - start, row_line, dated, list(zip(odd_rows, odd_cells))
            last = p
            while p < end and p[0] != delimiter and not is_break(p[0]):
                if spaced and is_blank(p[0]):
                    break
                p += 1
            if not quoted:
                last = p
            elif any_text(last + 1, p):
                # Text after the closing quote: the cell is taken as it stands.
                first, last, quoted = first - 1, p, False
            while first < last and is_blank(first[0]):
                first += 1
            while first < last and is_blank((last - 1)[0]):
                last -= 1
            if first < last:
                filled = field + 1
                slot = slots[field] if field < width else -1
                if slot >= numeric and quoted and memchr(first, c'"', last - first):
                    cell = first[:last - first].replace(b'""', b'"')
                    codes[slot - numeric, row] = code_of(cell, names)
                elif slot >= numeric:
                    codes[slot - numeric, row] = recent_code(first, last, recent, names)
                elif slot >= 0 and not parse(first, last, point, &numbers[slot, row]):
                    if slot == time_slot and parse_iso(first, last, &numbers[slot, row]):
                        dated = True
                    else:
                        odd_rows[slot].append(row)
                        odd_cells[slot].append(first[:last - first])
            field += 1
            if p == end or is_break(p[0]):
                break
            p += 1
        if p < end:
            p += 2 if p[0] == c'\r' and p + 1 < end and p[1] == c'\n' else 1
        line += 1
        if filled:
            shapes[0, row], shapes[1, row], shapes[2, row] = row_line, field, filled
            row += 1
    return row, p - start, line, dated, list(zip(odd_rows, odd_cells))
