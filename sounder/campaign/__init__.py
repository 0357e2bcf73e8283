"""Campaign files, and the runs that they describe."""

from sounder.campaign.bench import simulated_bench
from sounder.campaign.checking import Preflight, check_campaign
from sounder.campaign.planning.loading import load_campaign, parse_campaign, template
from sounder.campaign.planning.plan import Campaign
from sounder.campaign.replaying import replay
from sounder.campaign.running import run_campaign
from sounder.campaign.transmitting import transmit
from sounder.campaign.watching.control import Control
from sounder.campaign.watching.pipeline import RunResult
from sounder.campaign.watching.status import Status

__all__ = [
    "Campaign",
    "Control",
    "Preflight",
    "RunResult",
    "Status",
    "check_campaign",
    "load_campaign",
    "parse_campaign",
    "replay",
    "run_campaign",
    "simulated_bench",
    "template",
    "transmit",
]
