"""A transmitter that is set by hand, perhaps far away. Nothing is sent, and nothing can be confirmed."""

from numpy.typing import ArrayLike

from instruments.checks import require_finite
from instruments.roles import Applied, ArbGenerator, Generator, Identity


class Manual:
    name = "manual"
    roles = (Generator, ArbGenerator)
    identity = Identity("", "manual", "", "")

    def configure_cw(self, frequency_hz: float, power_dbm: float) -> Applied:
        return _taken_on_trust("a carrier", frequency_hz=frequency_hz, power_dbm=power_dbm)

    def configure_arb(
        self, frequency_hz: float, power_dbm: float, waveform: ArrayLike, sample_rate_hz: float
    ) -> Applied:
        return _taken_on_trust(
            "the waveform", frequency_hz=frequency_hz, power_dbm=power_dbm, sample_rate_hz=sample_rate_hz
        )

    def set_output(self, on: bool) -> Applied:
        reminder = f"manual: switch the transmitter {'on' if on else 'off'} by hand"
        return Applied({"output": on, "read_back": False}, (reminder,))

    def changes(self) -> None:
        return None

    def close(self) -> None:
        return None


def _taken_on_trust(signal: str, **settings: float) -> Applied:
    require_finite(settings)
    request = f"{signal} at {settings['frequency_hz'] / 1e6:.12g} MHz and {settings['power_dbm']:g} dBm"
    warning = f"manual: set {request} by hand; nothing confirms it, and every loss depends on it"
    return Applied({**settings, "read_back": False}, (warning,))
