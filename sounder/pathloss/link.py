"""What is known of the two ends, and the budget that turns a received level into a loss."""

import math
from dataclasses import asdict, dataclass, replace

from sounder.errors import InputError
from sounder.units import SPEED_OF_LIGHT_M_S


@dataclass(frozen=True, kw_only=True)
class Link:
    """None means not known; an unknown gain or cable loss counts as 0 dB.

    `floor_dbm` is the weakest level that the receiver measures, as the receiver reads it.
    """

    frequency_hz: float | None = None
    tx_lat: float | None = None
    tx_lon: float | None = None
    tx_height_m: float | None = None
    rx_height_m: float | None = None
    tx_power_dbm: float | None = None
    amplifier_gain_db: float | None = None
    tx_cable_loss_db: float | None = None
    tx_gain_dbi: float | None = None
    rx_gain_dbi: float | None = None
    rx_cable_loss_db: float | None = None
    lna_gain_db: float | None = None
    floor_dbm: float | None = None

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if value is not None and not math.isfinite(value):
                raise InputError(f"{name} is {value}; give a number, or leave it out")
        if self.frequency_hz is not None and self.frequency_hz <= 0:
            raise InputError("the frequency must be above zero; write it like 2.4GHz")
        if min(self.tx_cable_loss_db or 0, self.rx_cable_loss_db or 0) < 0:
            raise InputError("a cable's loss is positive; write it like 3dB")
        if min(self.tx_height_m or 0, self.rx_height_m or 0) < 0:
            raise InputError("an antenna's height above ground cannot be negative; write it like 1.5m")
        if (self.tx_lat is None) != (self.tx_lon is None):
            raise InputError("the transmitter's position needs both a latitude and a longitude")
        if abs(self.tx_lat or 0) > 90 or abs(self.tx_lon or 0) > 360:
            raise InputError(f"{self.tx_lat}, {self.tx_lon} is not a position; give the latitude first")

    @property
    def wavelength_m(self) -> float | None:
        return None if self.frequency_hz is None else SPEED_OF_LIGHT_M_S / self.frequency_hz

    @property
    def budget_dbm(self) -> float:
        """The level that a path with no loss would give, so that loss = budget − level."""
        gains = (self.amplifier_gain_db, self.tx_gain_dbi, self.rx_gain_dbi, self.lna_gain_db)
        cables = (self.tx_cable_loss_db, self.rx_cable_loss_db)
        return (self.tx_power_dbm or 0.0) + sum(filter(None, gains)) - sum(filter(None, cables))

    def corrected(self, by: "Link") -> "Link":
        """This link, with every value that `by` knows in place of its own."""
        return replace(self, **{name: value for name, value in asdict(by).items() if value is not None})
