"""Reading a campaign file."""

import tomllib
from pathlib import Path

from sounder.campaign.plan import Campaign
from sounder.campaign.tables import check_table
from sounder.errors import InputError


def load_campaign(path: str | Path) -> Campaign:
    """The checked campaign in a TOML file."""
    return parse_campaign(Path(path).read_text("utf-8-sig"), source=str(path))


def parse_campaign(text: str, *, source: str = "campaign") -> Campaign:
    """The checked campaign in TOML `text`. Messages call it `source`."""
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}") from None
    campaign = check_table(Campaign, table, source)
    campaign._text, campaign._source = text, source
    return campaign
