"""The fields that a repair needs, straight from the buffer's little-endian CDR.

The Step, Violation and Policy messages never change, since stored buffers embed them.
"""

import struct

DAMAGED = (struct.error, UnicodeDecodeError)

Step = tuple[int, int, bytes]  # its sequence, its streak, and its input as float64

_HEADER = 4  # alignment counts from its end
_COUNT = struct.Struct("<I")
_STEP = struct.Struct("<qq16xI4x")  # from the sequence to the input's first number


def step(data: bytes, at: int = _HEADER) -> Step:
    """Read a Step that begins at that byte."""
    at += 8 + (_HEADER - at) % 8
    sequence, streak, inputs = _STEP.unpack_from(data, at)
    return sequence, streak, data[at + _STEP.size : at + _STEP.size + 8 * inputs]


def predicates_of_violation(data: bytes) -> tuple[str, ...]:
    return _predicates(data)[0]


def step_of_violation(data: bytes) -> Step:
    excesses, at = _count(data, _predicates(data)[1])
    return step(data, _aligned(at, 8) + 8 * excesses if excesses else at)


def rules_of_policy(data: bytes) -> tuple[str, str]:
    """Return the texts of the layout and the spec."""
    _, at = _string(data, _HEADER + 8)
    layout, at = _string(data, _aligned(at, 8) + 8)
    return layout, _string(data, at)[0]


def _predicates(data: bytes) -> tuple[tuple[str, ...], int]:
    names, (count, at) = [], _count(data, _HEADER)
    for _ in range(count):
        name, at = _string(data, at)
        names.append(name)
    return tuple(names), at


def _string(data: bytes, at: int) -> tuple[str, int]:
    length, at = _count(data, at)
    return data[at : at + length - 1].decode(), at + length


def _count(data: bytes, at: int) -> tuple[int, int]:
    at = _aligned(at, 4)
    return _COUNT.unpack_from(data, at)[0], at + 4


def _aligned(at: int, size: int) -> int:
    return at + (_HEADER - at) % size
