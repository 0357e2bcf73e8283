"""The MSI (Planet) text format: keyword lines, then a HORIZONTAL and a VERTICAL list of attenuations."""

import re
from pathlib import Path

import numpy as np

from sounder.errors import InputError
from sounder.formats.antennas.cuts import Samples, pattern_of
from sounder.formats.antennas.pattern import Pattern
from sounder.formats.tables.numbers import plain
from sounder.formats.text import split_lines
from sounder.units import DIPOLE_GAIN_DBI

SECTION = re.compile(r"^[ \t]*(horizontal|vertical)(?:[ \t]+(\d{1,6}))?[ \t]*$", re.I | re.M | re.ASCII)

_NUMBER = r"[+-]?(?:\d{1,9}(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d{1,2})?"
# A comma parts the two only before a space or a number with a point: 10,5 alone could be one number.
_PAIR = re.compile(rf"({_NUMBER})(?:,?[ \t;]+|,(?=-?\d+\.))({_NUMBER})", re.I | re.ASCII)
_GAIN_UNIT = re.compile(r"[(\[]?(dbi|dbd)[)\]]?[\s:=]*", re.I)
_AFTER_KEYWORD = re.compile(r"[\s:=;,]+|(?=[(\[])")
_FREQUENCY = re.compile(rf"({_NUMBER})\s*(mhz|ghz)?", re.I | re.ASCII)


def read_msi(text: str, path: Path) -> Pattern:
    keywords: dict[str, str] = {}
    pairs: dict[str, list[tuple[float, float]]] = {}
    promised: dict[str, str | None] = {}
    plane = ""
    for number, raw in enumerate(split_lines(text, str(path)), 1):
        line = plain(raw).strip()
        if section := SECTION.fullmatch(line):
            plane = section[1].lower()
            if plane in pairs:
                raise InputError(f"{path}, line {number}: a second {plane} cut; keep one pattern to a file")
            pairs[plane], promised[plane] = [], section[2]
        elif plane and (pair := _PAIR.fullmatch(line)):
            pairs[plane].append((_float(pair[1]), _float(pair[2])))
        elif line[:1].isalpha():
            keyword, *value = _AFTER_KEYWORD.split(line, 1)
            keywords[keyword.lower()] = "".join(value)
        elif plane and line and line[0] not in "#;":
            raise InputError(
                f"{path}, line {number}: {line[:40]!r} is not an angle and a dB value; correct it"
            )
    cuts = {plane: _samples(path, plane, found, promised[plane]) for plane, found in pairs.items()}
    vertical = cuts.get("vertical")
    gain_dbi, warnings = _gain(path, keywords.get("gain"))
    frequency = _FREQUENCY.fullmatch(keywords.get("frequency", ""))
    scale = 1e9 if frequency and (frequency[2] or "").lower() == "ghz" else 1e6
    return pattern_of(
        str(path),
        cuts.get("horizontal"),
        # The format's vertical angles grow downwards.
        None if vertical is None else (-vertical[0], vertical[1]),
        name=keywords.get("name") or path.name,
        gain_dbi=gain_dbi,
        frequency_hz=_float(frequency[1]) * scale if frequency else None,
        warnings=warnings,
    )


def _samples(path: Path, plane: str, pairs: list[tuple[float, float]], promised: str | None) -> Samples:
    angle_deg, value_db = np.array(pairs, dtype=np.float64).reshape(-1, 2).T
    if promised and int(promised) not in (len(pairs), len(np.unique(angle_deg % 360))):
        raise InputError(
            f"{path}: the {plane} cut announces {promised} values and has {len(pairs)}; copy the file again"
        )
    if (value_db <= 0).all():
        return angle_deg, -value_db  # some makers write relative gains
    if value_db.min() < -1:
        raise InputError(f"{path}: the {plane} cut has values of both signs; give dB below the peak")
    return angle_deg, value_db


def _gain(path: Path, text: str | None) -> tuple[float | None, tuple[str, ...]]:
    if not text:
        return None, ()
    units, number = _GAIN_UNIT.findall(text.lower()), _GAIN_UNIT.sub("", text).strip()
    if len(units) > 1 or not re.fullmatch(_NUMBER, number, re.I | re.ASCII):
        raise InputError(f"{path}: GAIN {text[:40]!r} is not a gain; write it like GAIN 17.5 dBi")
    gain_dbi = _float(number) + (0.0 if units == ["dbi"] else DIPOLE_GAIN_DBI)
    if units:
        return gain_dbi, ()
    return gain_dbi, (f"{path}: GAIN has no unit, which in this format means dBd, so {gain_dbi:.2f} dBi",)


def _float(text: str) -> float:
    return float(text.replace(",", "."))
