"""The one decoder of users' text files, whatever saved them."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from sounder.errors import InputError

LARGEST_TEXT_BYTES = 1_000_000_000
LONGEST_LINE = 100_000
MOST_LINES = 20_000_000

is_comment = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//|```").match  # but not a spreadsheet's #DIV/0!

# UTF-32 comes first, since its little-endian mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 4096
_HANGUL_INSIDE_WORD = re.compile("(?<=[A-Za-z])[가-힣](?=[A-Za-z])")


@dataclass(frozen=True)
class Decoded:
    """Text with `\\n` line ends and no mark. `guessed` is true for a code page that nothing declared."""

    text: str
    encoding: str
    guessed: bool


def read_text(path: Path, *, encoding: str | None = None, max_bytes: int = LARGEST_TEXT_BYTES) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32, or the Western or Korean Windows code page."""
    return decode(read_bytes(path, max_bytes=max_bytes), str(path), encoding=encoding).text


def read_bytes(path: Path, *, max_bytes: int = LARGEST_TEXT_BYTES) -> bytes:
    """The content of a file or pipe, refused if it is larger than `max_bytes`."""
    content = bytearray()
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > max_bytes
            while not too_large and (piece := file.read(1 << 20)):
                content += piece
                too_large = len(content) > max_bytes
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check its name and folder") from error
    if too_large:
        raise InputError(f"{path} is over the limit of {max_bytes / 1e6:g} MB; check the name, or split it")
    return bytes(content)


def decode(data: bytes, name: str, *, encoding: str | None = None) -> Decoded:
    """`data` as text. `name` is what messages call it. A byte-order mark overrules `encoding`."""
    declared = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    declared = declared or _unmarked_utf16(data)
    used = declared or ("utf-8" if decodes(data, "utf-8") else _code_page(data))
    try:
        text = data.decode(used)
    except LookupError:
        raise InputError(f"{name}: {used} is not a text encoding; try utf-8, cp1252 or cp949") from None
    except UnicodeError as error:
        place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
        raise InputError(f"{name} is not {used} text{place}; save it as UTF-8") from None
    # DOS ends a file with Ctrl-Z, and a power cut can leave zeros after the last write.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{name} is not a text file: it holds zero bytes; export it as text")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, used, guessed=declared is None and used != "utf-8")


def split_lines(text: str, name: str) -> list[str]:
    """The lines of a file that is read line by line, within the limits on their number and length."""
    if text.count("\n") > MOST_LINES:
        raise InputError(f"{name} has over {MOST_LINES:,} lines; split it")
    lines = text.split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        raise InputError(f"{name} has a line of over {LONGEST_LINE:,} characters; give one row a line")
    return lines


def decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly-ASCII text in UTF-16 has a zero in every other byte."""
    start = data[:_SNIFFED_BYTES]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    """Korean or Western. Statistical detectors need prose, and a table has a few words at most."""
    if decodes(data, "cp949"):
        text = _HANGUL_INSIDE_WORD.sub("\ufffd", data.decode("cp949"))
        foreign = re.findall(r"[^\x00-\x7f]", text)
        # Everyday Hangul and symbols such as ° lie in these rows; accented Latin rarely lands there.
        codes = (character.encode("cp949", "replace") for character in foreign)
        everyday = sum(len(code) == 2 and 0xA1 <= code[0] <= 0xC8 and code[1] >= 0xA1 for code in codes)
        if everyday >= 0.8 * len(foreign):
            return "cp949"
    return "cp1252"
