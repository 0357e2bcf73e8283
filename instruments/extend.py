"""What another package needs to declare a family of its own."""

from instruments.analyzers.swept import Alarm, SweptAnalyzer
from instruments.generators.scpi import SignalGenerator
from instruments.settings import Choice, Flag, Number, Switch

__all__ = ["Alarm", "Choice", "Flag", "Number", "SignalGenerator", "SweptAnalyzer", "Switch"]
