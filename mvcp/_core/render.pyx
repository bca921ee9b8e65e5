# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Writes columns as delimited text."""

from cpython.mem cimport PyMem_Free
from libc.math cimport fabs, floor, isnan, log10, rint
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, strlen

cdef extern from "Python.h":
    char *PyOS_double_to_string(double, char, int, int, int *) except NULL

cdef enum:
    LONGEST_NUMBER = 32
    EXACT = 0

cdef double WHOLE = 2.0 ** 53  # below this, a double holds every integer
cdef double[23] POWERS = [float(f"1e{power}") for power in range(23)]


cdef char *put_decimal(char *out, double scaled, int decimals) noexcept:
    """Write the integer `scaled` over 10^decimals, without trailing zeros."""
    cdef char[LONGEST_NUMBER] digits
    cdef uint64_t rest = <uint64_t>fabs(scaled)
    cdef int count = 0
    if scaled < 0:
        out[0] = c'-'
        out += 1
    while decimals and rest % 10 == 0:
        rest //= 10
        decimals -= 1
    while rest or count <= decimals:
        digits[count] = c'0' + rest % 10
        rest //= 10
        count += 1
    while count:
        if count == decimals:
            out[0] = c'.'
            out += 1
        count -= 1
        out[0] = digits[count]
        out += 1
    return out


cdef char *put_number(char *out, double value, int precision) except NULL:
    cdef int decimals = precision
    cdef double scaled
    cdef char *text
    if isnan(value):
        return out
    if value == 0:
        return put_decimal(out, 0, 0)
    if fabs(value) < WHOLE:
        if precision == EXACT:
            decimals = 6
        elif precision < 0:
            decimals = -precision - 1 - <int>floor(log10(fabs(value)))
        if 0 <= decimals <= 22:
            scaled = rint(value * POWERS[decimals])
            if fabs(scaled) < WHOLE and (precision != EXACT or scaled / POWERS[decimals] == value):
                return put_decimal(out, scaled, decimals)
    text = PyOS_double_to_string(value, c'r', 0, 0, NULL)
    memcpy(out, text, strlen(text))
    out += strlen(text)
    PyMem_Free(text)
    return out


def render(const double[:, ::1] table, list styles, char delimiter):
    cdef Py_ssize_t row, column, length, room = 0
    cdef Py_ssize_t width = table.shape[0], rows = table.shape[1]
    cdef bytes word
    for column in range(width):
        style = styles[column]
        for row in range(rows):
            if isinstance(style, list):
                room += 1 + len(style[<Py_ssize_t>table[column, row]])
            else:
                room += 1 + LONGEST_NUMBER
    cdef bytearray buffer = bytearray(room + 1)
    cdef char *start = buffer
    cdef char *out = start
    for row in range(rows):
        for column in range(width):
            style = styles[column]
            if isinstance(style, list):
                word = style[<Py_ssize_t>table[column, row]]
                length = len(word)
                memcpy(out, <const char *>word, length)
                out += length
            else:
                out = put_number(out, table[column, row], style)
            out[0] = delimiter if column + 1 < width else c'\n'
            out += 1
    return start[:out - start]
