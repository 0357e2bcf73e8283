"""What a column's heading says: its role, and its unit."""

import re
import unicodedata
from dataclasses import dataclass

ROLES = (
    "distance", "loss", "level", "lat", "lon", "time", "speed", "floors", "frequency", "tx_lat", "tx_lon",
    "tx_height", "rx_height", "tx_ground", "ground", "altitude", "tx_power", "fix", "hdop", "overload",
    "at_floor",
)  # fmt: skip
_TX = "(tx|transmitter|bs|bts|site)"
_RX = "(rx|receiver|ms|ue|mobile)"
_GROUND = "(ground(height|altitude|elevation)?|elev(ation)?|terrain(height)?)"
_HEIGHT_UNITS = r"[kcm]?m|ft|feet|met(er|re)s?"

# Matched against the heading in lower case, with everything but letters and digits taken out.
_NAMES = {
    "distance": r"(txrx|tr|link|2d|3d)?(distance|dist|d|range|separation)(2d|3d|totx|fromtx)?"
    r"|distancia|distanz|entfernung|abstand|(이격)?거리",
    "loss": r"(measured|meas)?(pathloss|propagationloss|transmissionloss|loss|pl)(measured|meas|real)?"
    r"|(경로|전파)?손실",
    "level": r"(rx|received?|signal|receivedsignal)(level|lev|power|pwr|strength)"
    r"|level|power|signal|prx|pr|rx|rssi?|rsl|rsrp|ssrsrp|rscp|pegel|수신(전력|레벨|세기)|레벨",
    "lat": r"(gps|rx|current)?(latitude|lat)|latitud|breitengrad|위도",
    "lon": r"(gps|rx|current)?(longitude|long|lon|lng)|longitud|langengrad|경도",
    "time": r"(gps|utc|unix|local)?(time|timestamp|datetime)|utc|epoch|zeit|(측정)?(시간|시각|일시)",
    "date": r"(gps|utc)?date|datum|날짜",
    "speed": r"(gps|ground|vehicle)?(speed|velocity)|속도",
    "floors": r"(num|n|numberof)?floors|floorcount|층수",
    "frequency": r"(carrier)?(frequency|freq)|frequenz|주파수",
    "tx_lat": rf"{_TX}lat(itude)?|lat(itude)?{_TX}",
    "tx_lon": rf"{_TX}(longitude|long?|lng)|(longitude|long?|lng){_TX}",
    "tx_height": rf"{_TX}(antenna)?height|h(eight)?{_TX}",
    "rx_height": rf"{_RX}(antenna)?height|h(eight)?{_RX}",
    "tx_ground": _TX + _GROUND,
    "ground": f"{_RX}?{_GROUND}",
    "altitude": r"(gps|rx)?(altitude|alt)|고도",
    "tx_power": r"(tx|transmit(ted)?)(power|pwr)|ptx|송신전력",
    "fix": r"(gps)?fixquality|gpsquality",
    "hdop": r"(gps)?hdop",
    "overload": r"overload(ed)?|ovld?",
    "at_floor": r"atfloor|censored",
}
# Units that are recognised with no brackets round them, as in `distance_km`, if only to be refused.
_BARE_UNITS = {
    "distance": r"km|cm|mm|m|ft|feet|mi|miles?|(kilo)?met(er|re)s?|yd|yards?|nmi",
    "loss": r"db",
    "level": r"dbm|dbw|dbfs|db|[munp]?w|db[mu]?vm?",
    "lat": r"deg|degrees|dd|rad|n|s",
    "lon": r"deg|degrees|dd|rad|e|w",
    "time": r"utc|[mu]?s|m?sec|(milli)?seconds|min|minutes|hours",
    "speed": r"kmh|kph|kmph|ms|mps|mph|kn|kts?|knots",
    "frequency": r"[kmg]?hz",
    "tx_lat": r"deg|degrees",
    "tx_lon": r"deg|degrees",
    "tx_power": r"dbm|dbw|mw|w",
    "gain": r"db[id]",
    "angle": r"deg|degrees|rad",
    **dict.fromkeys(("tx_height", "rx_height", "tx_ground", "ground", "altitude"), _HEIGHT_UNITS),
}
_PATTERNS = {
    role: re.compile(f"(?:{names})(?:(?:in)?(?P<unit>{_BARE_UNITS.get(role, '(?!)')}))?")
    for role, names in _NAMES.items()
}
# With no unit, these are as likely to be a name or a number of something.
_VAGUE = ("rx", "pr", "signal")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# After a separator, or a length as in HeightFt. Other capitals mislead: PwrmW does not end in watts.
_UNIT_SUFFIX = re.compile(r"(?:[_ /,]|(?<=[a-z])(?=(?:Ft|Feet|Km|Cm|Mm)$))([^_ ,]+)$")


@dataclass(frozen=True)
class Heading:
    """`role` is None for a column of no known meaning, and `unit` is empty where none is stated."""

    role: str | None
    unit: str


def fold(text: str) -> str:
    """`text` without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u")).casefold()
    return unicodedata.normalize("NFC", "".join(c for c in letters if c.isalnum()))


def bare_name(heading: str) -> str:
    """Folded, and without what stands in brackets."""
    return fold(_BRACKETED.sub("", unicodedata.normalize("NFKC", heading)))


def read_heading(text: str, role: str | None = None) -> Heading:
    """The role and unit in a heading. With `role`, the name may be anything and only the unit is sought."""
    text = unicodedata.normalize("NFKC", text)
    *remarks, unit = ("".join(part.split()) for part in _BRACKETED.findall(text) or [""])
    name = _BRACKETED.sub("", text).strip()
    # Brackets before the unit's belong to the name: `Power (Tx) (dBm)` is no received level.
    folded = fold(name + "".join(remarks))
    for candidate in [role] if role else _PATTERNS:
        match = _PATTERNS[candidate].fullmatch(folded) if candidate in _PATTERNS else None
        if match and (role or unit or folded not in _VAGUE):
            return Heading(candidate, unit or match["unit"] or "")
    return Heading(role, unit or (_unit_at_end(name, role) if role else ""))


def _unit_at_end(name: str, role: str) -> str:
    suffix = _UNIT_SUFFIX.search(name)
    return suffix[1] if suffix and re.fullmatch(_BARE_UNITS.get(role, "(?!)"), fold(suffix[1])) else ""


def is_unit(text: str) -> bool:
    """Whether a cell could belong to a row of units under the headings."""
    bracketed = _BRACKETED.fullmatch(text) is not None
    return bracketed or text == "°" or any(re.fullmatch(units, fold(text)) for units in _BARE_UNITS.values())
