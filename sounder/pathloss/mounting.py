"""An antenna as a user describes it, perhaps in pieces from a recording, a sites table and options."""

from dataclasses import dataclass, replace

from sounder.errors import InputError
from sounder.formats.antennas import Antenna, Pattern, beam_pattern


@dataclass(frozen=True, kw_only=True)
class Mounting:
    """A pattern or half-power beamwidths, and where they point. None means not known.

    `azimuth_deg` is clockwise from true north. Tilts are downwards, and `tilt_deg` is the mechanical one.
    """

    pattern: Pattern | None = None
    horizontal_beamwidth_deg: float | None = None
    vertical_beamwidth_deg: float | None = None
    azimuth_deg: float | None = None
    tilt_deg: float | None = None
    electrical_tilt_deg: float | None = None

    @property
    def has_beamwidth(self) -> bool:
        return self.horizontal_beamwidth_deg is not None or self.vertical_beamwidth_deg is not None

    @property
    def stated_gain_dbi(self) -> float | None:
        """The peak gain in the pattern's file."""
        return None if self.pattern is None else self.pattern.gain_dbi

    def corrected(self, by: "Mounting") -> "Mounting":
        """With every value that `by` knows in place of its own. A new shape replaces the whole old one."""
        known = {name: value for name, value in vars(by).items() if value is not None}
        shape = ("pattern", "horizontal_beamwidth_deg", "vertical_beamwidth_deg")
        if known.keys() & shape:
            known = dict.fromkeys(shape) | known
        return replace(self, **known)

    def antenna(self, end: str) -> Antenna | None:
        """None if there is no pattern to correct for. `end` is `tx` or `rx`, as in the options' names."""
        if self.pattern is None and not self.has_beamwidth:
            return None
        pattern = self.pattern or beam_pattern(
            self.horizontal_beamwidth_deg,
            self.vertical_beamwidth_deg,
            electrical_tilt_deg=self.electrical_tilt_deg or 0.0,
        )
        if self.azimuth_deg is None and (pattern.directional or self.tilt_deg):
            raise InputError(
                f"the antenna {pattern.name} is directional or tilted; say where it points with "
                f"--{end}-azimuth, such as 120deg"
            )
        return Antenna(pattern, azimuth_deg=self.azimuth_deg or 0.0, tilt_deg=self.tilt_deg or 0.0)

    def whole_antenna(self, end: str) -> Antenna | None:
        """`antenna`, where nothing else can supply a pattern, so that angles alone would be lost."""
        antenna = self.antenna(end)
        if antenna is None and self != Mounting():
            raise InputError(
                f"--{end}-azimuth and the tilts point a pattern; give --{end}-pattern or --{end}-beamwidth"
            )
        if self.pattern and self.electrical_tilt_deg:
            raise tilted_pattern(end)
        return antenna


def tilted_pattern(end: str) -> InputError:
    return InputError(f"a pattern holds its own electrical tilt; leave out --{end}-electrical-tilt")
