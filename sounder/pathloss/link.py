"""What is known of the two ends, and the budget that turns a received level into a loss."""

import math
from dataclasses import dataclass, field, replace

from sounder.errors import InputError
from sounder.pathloss.mounting import Mounting
from sounder.units import SPEED_OF_LIGHT_M_S


@dataclass(frozen=True, kw_only=True)
class Link:
    """None means not known; an unknown gain or cable loss counts as 0 dB.

    `floor_dbm` is the weakest level that the receiver measures, as the receiver reads it. Heights are above
    the ground, and the ground is above sea level. A gain is the antenna's peak, by default its pattern's.
    `rx_lat` and `rx_lon` are for a receiver that stands still while the transmitter moves.
    The close-in fit is anchored at `reference_m` (1 m) on free space, or on a loss or level measured there.
    """

    frequency_hz: float | None = None
    tx_lat: float | None = None
    tx_lon: float | None = None
    rx_lat: float | None = None
    rx_lon: float | None = None
    tx_height_m: float | None = None
    rx_height_m: float | None = None
    tx_ground_m: float | None = None
    rx_ground_m: float | None = None
    tx_power_dbm: float | None = None
    amplifier_gain_db: float | None = None
    tx_cable_loss_db: float | None = None
    tx_gain_dbi: float | None = None
    rx_gain_dbi: float | None = None
    rx_cable_loss_db: float | None = None
    lna_gain_db: float | None = None
    floor_dbm: float | None = None
    reference_m: float | None = None
    reference_loss_db: float | None = None
    reference_level_dbm: float | None = None
    tx_antenna: Mounting = field(default_factory=Mounting)
    rx_antenna: Mounting = field(default_factory=Mounting)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, Mounting | None) and not math.isfinite(value):
                raise InputError(f"{name} is {value}; give a number, or leave it out")
        if self.frequency_hz is not None and self.frequency_hz <= 0:
            raise InputError("the frequency must be above zero; write it like 2.4GHz")
        if min(self.tx_cable_loss_db or 0, self.rx_cable_loss_db or 0) < 0:
            raise InputError("a cable's loss is positive; write it like 3dB")
        if min(self.tx_height_m or 0, self.rx_height_m or 0) < 0:
            raise InputError("an antenna's height above ground cannot be negative; write it like 1.5m")
        if self.reference_m is not None and self.reference_m <= 0:
            raise InputError("the reference distance must be above zero; write it like 1m")
        if self.reference_loss_db is not None and self.reference_level_dbm is not None:
            raise InputError("the reference is given as a loss and as a level; give one of them")
        for lat, lon in ((self.tx_lat, self.tx_lon), (self.rx_lat, self.rx_lon)):
            if (lat is None) != (lon is None):
                raise InputError("a position needs both a latitude and a longitude")
            if abs(lat or 0) > 90 or abs(lon or 0) > 360:
                raise InputError(f"{lat}, {lon} is not a position; give the latitude first")

    @property
    def wavelength_m(self) -> float | None:
        return None if self.frequency_hz is None else SPEED_OF_LIGHT_M_S / self.frequency_hz

    @property
    def gains_db(self) -> float:
        """All gains less all cable losses, with both antennas at their peaks."""
        ends = ((self.tx_gain_dbi, self.tx_antenna), (self.rx_gain_dbi, self.rx_antenna))
        antennas = (antenna.stated_gain_dbi if gain is None else gain for gain, antenna in ends)
        gains = (self.amplifier_gain_db, self.lna_gain_db, *antennas)
        cables = (self.tx_cable_loss_db, self.rx_cable_loss_db)
        return sum(filter(None, gains)) - sum(filter(None, cables))

    @property
    def budget_dbm(self) -> float:
        """The level that a path with no loss would give, so that loss = budget − level."""
        return (self.tx_power_dbm or 0.0) + self.gains_db

    def corrected(self, by: "Link") -> "Link":
        """This link, with every value that `by` knows in place of its own."""
        known = {name: value for name, value in vars(by).items() if value is not None}
        known["tx_antenna"] = self.tx_antenna.corrected(by.tx_antenna)
        known["rx_antenna"] = self.rx_antenna.corrected(by.rx_antenna)
        return replace(self, **known)
