"""Three small steps written as vector operations, for loops that the compiler does not vectorise by itself.

LLVM fits the vectors to whatever processor it runs on. Arrays are contiguous float32, and are not checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped,unused-ignore]
from numba import types
from numba.extending import intrinsic

LINE = 16
"""Numbers in a cache line."""
FILTERED = 64
TAPS_A_PASS = 8
_WIDTH = 8


class _Code:
    """Emits operations on vectors."""

    def __init__(self, context: Any, builder: Any, array_type: Any) -> None:
        self._context, self._array_type, self.builder = context, array_type, builder

    def place(self, array: Any, at: Any, offset: int, width: int) -> Any:
        data = self._context.make_array(self._array_type)(self._context, self.builder, array).data
        pointer = self.builder.gep(data, [self.builder.add(at, at.type(offset))])
        return self.builder.bitcast(pointer, ir.VectorType(ir.FloatType(), width).as_pointer())

    def load(self, array: Any, at: Any, offset: int, width: int) -> Any:
        return self.builder.load(self.place(array, at, offset, width), align=4)

    def store(self, vector: Any, array: Any, at: Any, offset: int = 0) -> None:
        self.builder.store(vector, self.place(array, at, offset, vector.type.count), align=4)

    def pick(self, vector: Any, lanes: list[int]) -> Any:
        return self.builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(lanes))

    def multiply_add(self, first: Any, second: Any, more: Any) -> Any:
        return self.builder.fadd(
            self.builder.fmul(first, second, flags=["contract"]), more, flags=["contract"]
        )


def _step(emit: Callable[..., None]) -> Any:
    """Makes `emit(code, values, at, other, index)` callable from compiled code, with the last four."""

    def typed(_: Any, values: Any, at: Any, other: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, __: Any, arguments: Any) -> None:
            emit(_Code(context, builder, values), *arguments)

        return types.void(values, types.intp, other, types.intp), generate

    return intrinsic(typed)


@_step
def three_stages(code: _Code, values: Any, at: Any, out: Any, stride: Any) -> None:
    """Walsh-Hadamard butterflies among eight lines, `stride` apart from `at`."""
    starts = [code.builder.add(at, code.builder.mul(stride, stride.type(n))) for n in range(8)]
    lines = [code.load(values, start, 0, LINE) for start in starts]
    for _ in range(3):
        pairs = zip(lines[:4], lines[4:], strict=True)
        lines = [join(*pair) for pair in pairs for join in (code.builder.fadd, code.builder.fsub)]
    for line, start in zip(lines, starts, strict=True):
        code.store(line, out, start)


@_step
def last_stages(code: _Code, values: Any, at: Any, out: Any, entries: Any) -> None:
    """The three stages within one line of I and Q. In `out` they are parted, with Q `entries` after I."""
    line, start = code.load(values, at, 0, LINE), code.builder.lshr(at, at.type(1))
    for part, place in enumerate((start, code.builder.add(start, entries))):
        vector = code.pick(line, list(range(part, LINE, 2)))
        for bit in (1, 2, 4):
            signs = vector.type([-1.0 if lane & bit else 1.0 for lane in range(_WIDTH)])
            vector = code.multiply_add(
                vector, signs, code.pick(vector, [lane ^ bit for lane in range(_WIDTH)])
            )
        code.store(vector, out, place)


def _add_taps(_: Any, values: Any, weights: Any, tap: Any, out: Any, at: Any) -> Any:
    """Adds TAPS_A_PASS taps of a filter, from `tap`, to FILTERED numbers from `at`. I and Q alternate."""

    def generate(context: Any, builder: Any, __: Any, arguments: Any) -> None:
        code, (x, w, first, y, start) = _Code(context, builder, values), arguments
        origin = builder.add(start, builder.add(first, first))
        offsets = range(0, FILTERED, _WIDTH)
        totals = [code.load(y, start, offset, _WIDTH) for offset in offsets]
        # Taps half a pass apart use the same vectors, which are then loaded once.
        for n in sorted(range(TAPS_A_PASS), key=lambda n: 2 * n % _WIDTH):
            weight = code.pick(code.load(w, first, n, 1), [0] * _WIDTH)
            inputs = (code.load(x, origin, offset + 2 * n, _WIDTH) for offset in offsets)
            totals = [code.multiply_add(weight, *pair) for pair in zip(inputs, totals, strict=True)]
        for total, offset in zip(totals, offsets, strict=True):
            code.store(total, y, start, offset)

    return types.void(values, weights, types.intp, out, types.intp), generate


add_taps: Any = intrinsic(_add_taps)
