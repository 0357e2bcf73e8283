"""One S-parameter from a Touchstone file, version 1 or 2."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.formats.text import read_text, split_lines

_SUFFIX = re.compile(r"\.(s\d{1,2}p|ts)", re.IGNORECASE)
_PARAMETER = re.compile(r"s(\d)[,_]?(\d)", re.IGNORECASE)
_OPTIONS = re.compile(r"^[ \t]*#([^!\n]*)", re.MULTILINE)
_VERSION_2 = re.compile(r"^[ \t]*\[version\]\s*2", re.IGNORECASE | re.MULTILINE)
_PORTS = re.compile(r"\[number of ports\]\s*(\d{3,})", re.IGNORECASE)
_LARGEST_BYTES = 200_000_000


def is_touchstone(path: Path) -> bool:
    return bool(_SUFFIX.fullmatch(path.suffix))


def read_touchstone(
    path: Path, parameter: str | None
) -> tuple[NDArray[np.float64], NDArray[np.complex128], str]:
    """Frequencies in hertz, the parameter at each, and its name: by default S21, or S11 of one port."""
    # Only the parser: scikit-rf's Network would try to unpickle the file.
    from skrf.io.touchstone import Touchstone

    file = io.StringIO(_tidied(path, read_text(path, max_bytes=_LARGEST_BYTES)))
    file.name = f"sweep{path.suffix.lower()}"
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = Touchstone(file)
            frequency_hz, matrices = parsed.get_sparameter_arrays()
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(
            f"{path} is not a whole Touchstone file ({str(error)[:100]}); export it again"
        ) from None
    if not len(frequency_hz):
        raise InputError(f"{path} holds no frequencies; export it again")
    # In a two-port file, a frequency that falls starts the noise data. Other lines there are a lost sweep.
    if parsed.noise is not None and np.shape(parsed.noise)[1:] != (5,):
        raise InputError(f"{path}: the frequencies stop rising after {frequency_hz[-1]:g} Hz; keep one sweep")
    ports = matrices.shape[1]
    name = parameter or ("S21" if ports > 1 else "S11")
    match = _PARAMETER.fullmatch(name.strip())
    if not match or not all(1 <= int(port) <= ports for port in match.groups()):
        raise InputError(f"{path} has no parameter {name!r}; give --dataset S11 to S{ports}{ports}")
    gain = np.asarray(matrices[:, int(match[1]) - 1, int(match[2]) - 1], dtype=np.complex128)
    return np.asarray(frequency_hz, dtype=np.float64), gain, f"S{match[1]}{match[2]}"


def _tidied(path: Path, text: str) -> str:
    """Without comments, and with the options in the order that the parser expects. The format allows any."""
    options = _OPTIONS.search(text)
    if options is None or _PORTS.search(text):
        raise InputError(f"{path} lacks a line like '# Hz S RI R 50', or has too many ports; export it again")
    words = options[1].lower().split()
    choices = (("ghz", "mhz", "khz", "hz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))
    chosen = [next((word for word in words if word in choice), choice[0]) for choice in choices]
    rest = [word for word in words if word not in chosen] or ["r", "50"]
    if rest[0] != "r":
        raise InputError(f"{path}: {rest[0][:20]!r} is no Touchstone option; write it like '# Hz S RI R 50'")
    if chosen[1] != "s" and not _VERSION_2.search(text):
        # Version 1 has already divided by the resistance, and scikit-rf undoes that rightly only for Z.
        rest = ["r", "1"]
    text = f"{text[: options.start()]}# {' '.join(chosen + rest)}{text[options.end() :]}"
    return "\n".join(line.partition("!")[0] for line in split_lines(text, str(path)))
