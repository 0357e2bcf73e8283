"""Reading a campaign file, and writing a first one from a template."""

import re
import tomllib
from importlib.resources import files
from pathlib import Path

from sounder.campaign.plan import Campaign
from sounder.campaign.tables import check_table
from sounder.errors import InputError
from sounder.formats.antennas import read_pattern
from sounder.formats.text import decode, read_bytes

_LARGEST_CAMPAIGN_BYTES = 10_000_000
_TEMPLATES = files("sounder.campaign") / "templates"
_LONGEST_QUOTE = 80
_SAME_GAIN_DB = 0.1


def load_campaign(path: str | Path) -> Campaign:
    """The checked campaign in a TOML file."""
    decoded = decode(read_bytes(Path(path), max_bytes=_LARGEST_CAMPAIGN_BYTES), str(path))
    campaign = parse_campaign(decoded.text, source=str(path), folder=Path(path).parent)
    if decoded.guessed:
        campaign._warnings += (
            f"{path} is not UTF-8 and was read as {decoded.encoding}; "
            "if its text looks wrong, save it as UTF-8",
        )
    return campaign


def parse_campaign(text: str, *, source: str = "campaign", folder: str | Path = ".") -> Campaign:
    """The checked campaign in TOML `text`. Messages call it `source`; its files are found from `folder`."""
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}{_toml_cure(text, str(error))}") from None
    if not table:
        raise InputError(f"{source} is empty; `sounder init drive FILE` writes a campaign to start from")
    campaign = check_table(Campaign, table, source)
    campaign._text, campaign._source = text, source
    _read_patterns(campaign, Path(folder))
    return campaign


def _read_patterns(campaign: Campaign, folder: Path) -> None:
    """Now, so that a bad file is found before the drive and not after it."""
    for table, end in (("transmitter", campaign.transmitter), ("receiver", campaign.receiver)):
        if end.pattern is None:
            continue
        path = folder / end.pattern
        try:
            text = decode(read_bytes(path, max_bytes=_LARGEST_CAMPAIGN_BYTES), str(path)).text
            pattern = read_pattern(path)
        except InputError as error:
            raise InputError(f"{campaign.source}: {table}.pattern: {error}") from None
        if pattern.directional and end.azimuth_deg is None and end is campaign.transmitter:
            raise InputError(f"{campaign.source}: {table}: {end.pattern} is directional; add its azimuth")
        campaign._patterns = {**campaign.patterns, end.pattern: text}
        campaign._warnings += pattern.warnings
        if pattern.gain_dbi is not None and abs(pattern.gain_dbi - end.antenna_gain_dbi) > _SAME_GAIN_DB:
            campaign._warnings += (
                f"{end.pattern} states a gain of {pattern.gain_dbi:g} dBi, but {table}.antenna_gain, "
                f"which is used, is {end.antenna_gain_dbi:g} dBi",
            )


def template(name: str) -> str:
    """The text of a commented campaign, such as `drive` or `wideband`."""
    names = sorted(file.name[:-5] for file in _TEMPLATES.iterdir() if file.name.endswith(".toml"))
    if name not in names:
        raise InputError(f"there is no template called {name!r}; choose from {', '.join(names)}")
    return (_TEMPLATES / f"{name}.toml").read_text(encoding="utf-8")


def write_template(name: str, path: str | Path) -> None:
    """Write the template `name` to a new file."""
    text, path = template(name), Path(path)
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} already exists, and is left as it is; choose another name") from None


def _toml_cure(text: str, message: str) -> str:
    """The offending line, and the likely slip in it."""
    place = re.search(r"line (\d+)", message)
    if place is None:
        return ""
    line = "".join(text.split("\n")[int(place[1]) - 1 :][:1]).strip()
    if re.search("[“”‘’]", line):
        cure = '; use straight quotes (")'
    elif "\xa0" in line:
        cure = "; retype its no-break spaces as plain ones"
    elif "\\" in line:
        cure = "; put text with backslashes in single quotes"
    elif re.match(r"\w+\s*=\s*[-+]?[\d.]+\s*[A-Za-zµ]", line):
        cure = '; put a quantity in quotes, like "2.4 GHz"'
    else:
        cure = ""
    return f": {line[:_LONGEST_QUOTE]!r}{cure}"
