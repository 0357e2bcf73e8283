"""What a page is made of, and how a part that fails gives way to its reason."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from sounder.errors import curable, own_fault
from sounder.units import format_si
from sounder.views.figures import style
from sounder.views.figures.saving import data_url

DASH = "–"
_MOST_ROWS = 120


@dataclass(frozen=True)
class Table:
    """`texts` says of each column whether it holds words; figures are set to the right."""

    caption: str
    header: Sequence[str]
    rows: list[list[str]]
    texts: list[bool]
    note: str


@dataclass(frozen=True)
class Picture:
    caption: str
    url: str


@dataclass(frozen=True)
class Note:
    text: str
    look: Literal["note", "small", "failure"] = "note"


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Listing:
    caption: str
    text: str


Block = Table | Picture | Note | Heading | Listing


def table(
    caption: str,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    note: str = "",
    *,
    words: Sequence[int] = (0,),
) -> Table | None:
    """Without the columns that have no value. `words` are the places of those that hold text."""
    every = list(rows)
    if not every:
        return None
    if len(every) > _MOST_ROWS:
        note = f"The first {_MOST_ROWS} of {len(every):,} rows. {note}"
    kept = [n for n in range(len(header)) if any(row[n] not in (None, "") for row in every[:_MOST_ROWS])]
    cells = [[DASH if row[n] is None else str(row[n]) for n in kept] for row in every[:_MOST_ROWS]]
    texts = [n in words or n - len(header) in words for n in kept]
    return Table(caption, [header[n] for n in kept], cells, texts, note)


def number(value: float | None, decimals: int = 2, unit: str = "") -> str | None:
    if value is None or value != value:
        return None
    return f"{value:z.{decimals}f}".replace("-", "−") + (f"\u00a0{unit}" if unit else "")


def interval(ends: tuple[float, float] | None, decimals: int = 2) -> str | None:
    return None if ends is None else f"{number(ends[0], decimals)} to {number(ends[1], decimals)}"


def si(value: float | None, unit: str, digits: int = 4) -> str | None:
    return None if value is None else format_si(value, unit, digits).replace(" ", "\u00a0").replace("-", "−")


def why(error: Exception) -> str:
    return curable(error) or (isinstance(error, OSError) and error.strerror) or own_fault(error)


@dataclass
class Section:
    """`failures` also go to the top of the page. Figures of `simulated` data say so themselves."""

    title: str
    simulated: str = ""
    blocks: list[Block] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def add(self, *blocks: Block | None) -> None:
        self.blocks += filter(None, blocks)

    def attempt(self, what: str, part: Callable[..., object], *arguments: Any) -> None:
        """Runs `part(self, *arguments)`. One part that fails must not cost the user all the others."""
        try:
            part(self, *arguments)
        except Exception as error:
            self.failures.append(f"{what} cannot be shown: {why(error)}")
            self.add(Note(self.failures[-1], "failure"))

    def draw(self, caption: str, panel: style.Panel) -> None:
        def part(_: Section) -> None:
            self.add(Picture(caption, data_url(style.compose([panel], note=self.simulated))))

        self.attempt(f"{self.title}, a figure ({caption.partition('.')[0]})", part)
