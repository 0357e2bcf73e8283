"""Campaign files, and the runs that they describe."""

from sounder.campaign.bench import Bench, simulated_bench
from sounder.campaign.loading import load_campaign, parse_campaign, template
from sounder.campaign.pipeline import RunResult
from sounder.campaign.plan import Campaign
from sounder.campaign.replaying import replay
from sounder.campaign.running import run_campaign

__all__ = [
    "Bench",
    "Campaign",
    "RunResult",
    "load_campaign",
    "parse_campaign",
    "replay",
    "run_campaign",
    "simulated_bench",
    "template",
]
