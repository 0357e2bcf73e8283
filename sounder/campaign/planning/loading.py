"""Reading a campaign file, and writing a first one from a template."""

import re
import tomllib
from importlib.resources import files
from pathlib import Path

from sounder.campaign.planning.plan import Campaign
from sounder.campaign.planning.tables import check_table
from sounder.errors import InputError
from sounder.files import check_folder
from sounder.formats.antennas import Pattern, beam_pattern
from sounder.formats.antennas.reading import parse_pattern
from sounder.formats.documents import parse_toml
from sounder.formats.text import decode, read_bytes

_LARGEST_CAMPAIGN_BYTES = 10_000_000
_TEMPLATES = files("sounder.campaign") / "templates"
_LONGEST_QUOTE = 80
_SAME_GAIN_DB = 0.1
_LINEAR_UP_TO_DBM = 10.0  # at the output of a usual LNA
# The first that matches a line of bad TOML gives the cure.
_SLIPS = {
    "[“”‘’]": 'use straight quotes (")',
    "\xa0": "retype its no-break spaces as plain ones",
    r"\\": "put text with backslashes in single quotes",
    r"^(lat|lon)\s*=": "write one number in degrees, like -33.925, with south and west negative",
    r"^\w+( \w+)+\s*=": "join the words of a key with _",
    r"(?i)^\w+\s*=\s*(true|false|yes|no|on|off)\s*(#|$)": "write true or false, in small letters",
    r"^\w+\s*=\s*[-+]?[\d.]+\s*[A-Za-zµ°]": 'put a quantity in quotes, like "2.4 GHz"',
    r"^\w+\s*=\s*[-+]?\d+[, ]\d": "write a number with a decimal point, and nothing between its thousands",
    r"^\w+\s*=\s*[A-Za-z/]": "put text in quotes",
    r'^\w+\s*=\s*"[^"]*("[^"]*"[^"]*)*$': 'close its quotes, or put text with " or line breaks between """',
}


def load_campaign(path: str | Path) -> Campaign:
    """The checked campaign in a TOML file."""
    decoded = decode(read_bytes(Path(path), max_bytes=_LARGEST_CAMPAIGN_BYTES), str(path))
    guess = (
        f"{path} is not UTF-8 and was read as {decoded.encoding}; if its text looks wrong, save it as UTF-8"
    )
    try:
        campaign = parse_campaign(decoded.text, source=str(path), folder=Path(path).parent)
    except InputError as error:
        if decoded.guessed:  # the second byte of a Japanese character may pass for a backslash
            raise InputError(f"{error} ({guess})") from None
        raise
    campaign._warnings += (guess,) if decoded.guessed else ()
    return campaign


def parse_campaign(text: str, *, source: str = "campaign", folder: str | Path = ".") -> Campaign:
    """The checked campaign in TOML `text`. Messages call it `source`; its files are found from `folder`."""
    try:
        table = parse_toml(text, source)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}{_toml_cure(text, str(error))}") from None
    if not table:
        raise InputError(f"{source} is empty; `sounder init drive FILE` writes a campaign to start from")
    campaign = check_table(Campaign, table, source)
    campaign._text, campaign._source, campaign._folder = text, source, Path(folder)
    _read_patterns(campaign)
    campaign._warnings += _calibration_doubts(campaign)
    return campaign


def _calibration_doubts(campaign: Campaign) -> tuple[str, ...]:
    if campaign.calibration is None:
        return ()
    far = campaign.transmitter
    level_dbm = far.eirp_dbm - far.antenna_gain_dbi - campaign.calibration.attenuation_db
    if level_dbm + campaign.receiver.lna_gain_db <= _LINEAR_UP_TO_DBM:
        return ()
    return (
        f"the calibration puts {level_dbm:.0f} dBm into the receiver, which may saturate or damage it; "
        "raise calibration.attenuation",
    )


def _read_patterns(campaign: Campaign) -> None:
    """Now, so that an antenna that `fit` could not allow for is found before the drive and not after it."""
    ends = {"transmitter": campaign.transmitter, "receiver": campaign.receiver}
    for table, end in ends.items():
        place = f"{campaign.source}: {table}"
        if end.pattern is not None:
            pattern = _read_pattern(campaign, end.pattern, f"{place}.pattern")
        elif end.horizontal_beamwidth_deg or end.vertical_beamwidth_deg:
            pattern = beam_pattern(end.horizontal_beamwidth_deg, end.vertical_beamwidth_deg)
        else:
            continue
        if end.azimuth_deg is None and (pattern.directional or end.tilt_deg):
            raise InputError(f"{place}: its antenna is directional or tilted; add its azimuth")
        if (end.pattern or end.vertical_beamwidth_deg) and any(e.height_m is None for e in ends.values()):
            raise InputError(f"{place}: its antenna's pattern needs the height of both ends; add them")
        if pattern.gain_dbi is not None and abs(pattern.gain_dbi - end.antenna_gain_dbi) > _SAME_GAIN_DB:
            campaign._warnings += (
                f"{end.pattern} states a gain of {pattern.gain_dbi:g} dBi, but {table}.antenna_gain, "
                f"which is used, is {end.antenna_gain_dbi:g} dBi",
            )


def _read_pattern(campaign: Campaign, name: str, place: str) -> Pattern:
    path = campaign.folder / name
    try:
        text = decode(read_bytes(path, max_bytes=_LARGEST_CAMPAIGN_BYTES), str(path)).text
        pattern = parse_pattern(text.encode(), str(path))  # as the recording will hold it
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    campaign._patterns = {**campaign.patterns, name: text}
    campaign._warnings += pattern.warnings
    return pattern


def template(name: str) -> str:
    """The text of a commented campaign, such as `drive` or `wideband`."""
    names = sorted(file.name[:-5] for file in _TEMPLATES.iterdir() if file.name.endswith(".toml"))
    if name not in names:
        raise InputError(f"there is no template called {name!r}; choose from {', '.join(names)}")
    return (_TEMPLATES / f"{name}.toml").read_text(encoding="utf-8")


def write_template(name: str, path: str | Path) -> str:
    """Write the template `name` to a new file, and return its text."""
    text, path = template(name), Path(path)
    check_folder(path)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} already exists, and is left as it is; choose another name") from None
    return text


def _toml_cure(text: str, message: str) -> str:
    """The offending line, and the likely slip in it."""
    place = re.search(r"line (\d+)", message)
    if place is None:
        return ""
    line = "".join(text.split("\n")[int(place[1]) - 1 :][:1]).strip()
    if re.search("overwrite|twice", message):
        cure = "it is given twice; remove one, or put back the [table] or [[points]] line above it"
    else:
        cure = next((cure for slip, cure in _SLIPS.items() if re.search(slip, line)), "")
    quoted = re.sub(r"\s{2,}#.*", "", line)[:_LONGEST_QUOTE]
    return f": {quoted!r}" + (f"; {cure}" if cure else "")
