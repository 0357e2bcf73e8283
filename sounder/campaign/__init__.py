"""Campaign files, and the runs that they describe."""

from sounder.campaign.bench import Bench, simulated_bench
from sounder.campaign.loading import load_campaign, parse_campaign
from sounder.campaign.plan import Campaign

__all__ = ["Bench", "Campaign", "load_campaign", "parse_campaign", "simulated_bench"]
