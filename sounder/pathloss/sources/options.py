"""Everything that a user can say about how files become measurements."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

from sounder.errors import InputError
from sounder.formats.tables.table import TableOptions
from sounder.pathloss.link import Link
from sounder.pathloss.sources.filters import Filters

File = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class LoadOptions:
    """How files are read: `table` settles their layout, and `filters` leaves readings out.

    `link` describes a table's link, or corrects a recording's. `by` names the labels that make groups, and
    `pool` joins the files' groups of one name. `local_mean` left at None averages recordings and not tables.

    `sites`, a file or links by name, gives each value of a table's `site_column` its own link. `attenuation`
    names a table's columns of antenna attenuation in dB, and `walls` the columns that count obstacles.

    `track` and `tx_track` are logs that place each end by time, across gaps of up to `max_gap_s`. The
    readings' clock is `time_offset_s` ahead of UTC.
    """

    table: TableOptions = field(default_factory=TableOptions)
    link: Link = field(default_factory=Link)
    by: tuple[str, ...] = ()
    local_mean: bool | None = None
    pool: bool = False
    filters: Filters = field(default_factory=Filters)
    sites: File | Mapping[str, Link] | None = None
    site_column: str | None = None
    attenuation: tuple[str, ...] = ()
    walls: tuple[str, ...] = ()
    track: File | None = None
    tx_track: File | None = None
    time_offset_s: float | None = None
    max_gap_s: float | None = None

    def __post_init__(self) -> None:
        for name in ("by", "attenuation", "walls"):
            given = getattr(self, name)
            names = (given,) if isinstance(given, str) else tuple(given)
            if len(set(names)) < len(names):
                raise InputError(f"{name}: a column is named twice; name each once")
            object.__setattr__(self, name, names)
        if self.tx_track is not None and self.link.tx_lat is not None:
            raise InputError("--tx and --tx-track both place the transmitter; give one of them")
        if self.track is not None and self.link.rx_lat is not None:
            raise InputError("--rx and --track both place the receiver; give one of them")
        if self.max_gap_s is not None and not self.max_gap_s > 0:
            raise InputError("--max-gap must be above zero; write it like 10s")

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels that grouping and filtering need."""
        return tuple(dict.fromkeys((*self.by, *self.filters.only)))
