"""Headerless binary samples, with types named as in SigMF."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.captures.capture import Capture, LazySamples
from sounder.formats.captures.misread import what_is_amiss

FORMAT_BY_SUFFIX = {
    **dict.fromkeys([".cf32", ".fc32", ".cfile", ".c64"], "cf32_le"),
    **dict.fromkeys([".cf64", ".fc64"], "cf64_le"),
    **dict.fromkeys([".ci16", ".cs16", ".sc16"], "ci16_le"),
    **dict.fromkeys([".ci8", ".cs8", ".sc8"], "ci8"),
    ".cu8": "cu8",
    ".f32": "rf32_le",
}
_NAME = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(?:_([lb])e)?")
_CHECKED_SAMPLES = 2**16
_DOUBTED_WORDS = 2**14


@dataclass(frozen=True)
class SampleType:
    word: np.dtype[Any]
    words: int
    """2 for I then Q, 1 for real samples."""

    @property
    def size_bytes(self) -> int:
        return self.word.itemsize * self.words

    def decode(self, words: NDArray[Any]) -> NDArray[Any]:
        """Integers of b bits are divided by 2^(b-1), unsigned ones after taking that away."""
        with np.errstate(invalid="ignore"):
            values = words.astype(np.result_type(words.dtype, np.float32).newbyteorder("="), copy=False)
        if self.word.kind != "f":
            values *= 2.0 ** (1 - 8 * self.word.itemsize)
            values -= self.word.kind == "u"
        return values.view(np.result_type(values.dtype, np.complex64)) if self.words == 2 else values


def sample_type(name: str, where: str) -> SampleType:
    match = _NAME.fullmatch(name.strip().lower())
    if match is None:
        raise InputError(
            f"{where}: {name[:40]!r} is not a sample format; use one like cf32_le, ci16_le, cu8 or rf32_le"
        )
    order = ">" if match[3] == "b" else "<"
    return SampleType(np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"), 2 if match[1] == "c" else 1)


def raw_samples(
    path: Path, kind: SampleType, offset_bytes: int, count: int, *, channel: int = 0, channels: int = 1
) -> LazySamples:
    frame_words = kind.words * channels

    def read_words(start: int, stop: int) -> NDArray[Any]:
        wanted = (stop - start) * frame_words
        words = np.fromfile(path, kind.word, wanted, offset=offset_bytes + start * kind.size_bytes * channels)
        if words.size != wanted:
            raise InputError(f"{path} shrank while it was being read; wait until it is complete")
        return words

    def read(start: int, stop: int) -> NDArray[Any]:
        return kind.decode(read_words(start, stop))[channel::channels]

    plain = kind.word == np.int16 and kind.words == 2 and channels == 1
    return LazySamples(count, read, read_words if plain else None)


def format_doubts(path: Path, kind: SampleType, offset_bytes: int, count: int, cure: str) -> list[str]:
    """Of the first of `count` samples."""
    words = np.fromfile(path, kind.word, min(count * kind.words, _DOUBTED_WORDS), offset=offset_bytes)
    amiss = what_is_amiss(words)
    return [f"the samples {amiss}, and if so every figure is wrong; check {cure}"] if amiss else []


def read_raw(path: Path, sample_format: str | None) -> Iterator[Capture]:
    name = sample_format or FORMAT_BY_SUFFIX.get(path.suffix.lower())
    warnings = [] if name else ["read as cf32_le; give --sample-format if it is not"]
    name = name or "cf32_le"
    kind = sample_type(name, "--sample-format")
    count, spare = divmod(path.stat().st_size, kind.size_bytes)
    samples = raw_samples(path, kind, 0, count)
    if not count or (kind.word.kind == "f" and not _look_like_floats(samples[:_CHECKED_SAMPLES])):
        raise InputError(f"{path} does not hold {name} samples; give its --sample-format, like ci16_le")
    warnings += format_doubts(path, kind, 0, count, f"the --sample-format, which is {name}")
    if spare:
        warnings.append(f"the last {spare} bytes are not a whole {name} sample, and are left out")
    yield Capture(samples, warnings=tuple(warnings))


def _look_like_floats(values: NDArray[Any]) -> bool:
    """Integers or text read as floats have absurd exponents."""
    sizes = np.abs(np.concatenate([values.real, values.imag]))
    with np.errstate(invalid="ignore"):
        return bool(np.mean((sizes == 0) | ((sizes > 1e-20) & (sizes < 1e12))) > 0.9)
