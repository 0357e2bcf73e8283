"""What the heading of a capture's column says of it. Headings are in lower case."""

import re

_SECONDS = {
    **dict.fromkeys(["s", "sec", "second", "seconds"], 1.0),
    "ms": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
    "ps": 1e-12,
}
_VOLTS = {**dict.fromkeys(["v", "volt", "volts"], 1.0), "mv": 1e-3, "uv": 1e-6, "μv": 1e-6}
_TIME_UNIT = re.compile(rf"(?:t|time|delay|tau|x|x-axis)[\s_(\[/]+({'|'.join(_SECONDS)})[)\]]?")
_VOLT_UNIT = re.compile(rf"[\s_(\[/]+({'|'.join(_VOLTS)})[)\]]?$")
_CHANNEL = re.compile(r"(?:ch|c|channel)[ _]?(\d+|[a-h]\b)")

is_i = re.compile(r"(i|re|real|in[- ]?phase)(\b|_)").match
is_q = re.compile(r"(q|im|imag|imaginary|quadrature)(\b|_)").match
is_channel = _CHANNEL.match
is_frequency = re.compile(r"freq|(?<![a-z])[kmg]?hz\b").search
is_angle_or_decibels = re.compile(
    r"^(phase|angle|arg)|(?<![a-z])(deg|degrees|rad|radians|db[a-zμ]{0,2})(?![a-z])|°"
).search


def is_time(heading: str) -> bool:
    return heading in ("t", "time") or seconds_in_unit(heading) is not None


def is_telling(heading: str) -> bool:
    """Whether it says anything that the reader acts on."""
    return any(test(heading) for test in (is_time, is_i, is_q, is_channel, is_angle_or_decibels))


def seconds_in_unit(heading: str) -> float | None:
    """1e-9 for `time (ns)`."""
    match = _TIME_UNIT.fullmatch(heading)
    return _SECONDS[match[1]] if match else None


def volts_in_unit(heading: str) -> float:
    """1e-3 for `ch1 (mv)`, and 1 if it states no unit."""
    match = _VOLT_UNIT.search(heading)
    return _VOLTS[match[1]] if match else 1.0


def without_volts(heading: str) -> str:
    return _VOLT_UNIT.sub("", heading)


def plain_name(heading: str) -> str:
    """The same for `CH2`, `Channel 2 (V)` and `2`."""
    name = without_volts(heading.strip().lower())
    return channel[1] if (channel := _CHANNEL.fullmatch(name)) else name


def joined(above: str, cell: str) -> str:
    """A row of units adds to the names above it. Any other row replaces them."""
    if above and (cell == "-" or re.search(rf"[_(\[/]{re.escape(cell.strip('()[]'))}[)\]]?$", above)):
        return above
    is_unit = cell.strip("()[]") in (*_SECONDS, *_VOLTS, "")
    return f"{above} {cell}".strip() if is_unit else cell
