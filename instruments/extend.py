"""What another package needs to declare a family of its own."""

from instruments.analyzers.swept import SweptAnalyzer
from instruments.generators.scpi import SignalGenerator
from instruments.roles import Capabilities
from instruments.settings import Alarm, Choice, Number, Switch

__all__ = ["Alarm", "Capabilities", "Choice", "Number", "SignalGenerator", "SweptAnalyzer", "Switch"]
