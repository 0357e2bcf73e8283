"""The manual's pages, taken apart into prose and examples."""

import re
import shlex
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(
    r"^```(?P<language>\w*)\n(?P<fenced>(?s:.*?))^```$|(?<=\n\n)(?P<indented>(?: {4}.*\n)+)", re.MULTILINE
)
_COMMAND = re.compile(r"^(?:\.venv[\\/]\w+[\\/])?sounder ((?:.*\\\n)*.*)", re.MULTILINE)


@dataclass(frozen=True)
class Example:
    """`language` is `sounder` for one command line, without its first word."""

    place: str
    language: str
    text: str

    @property
    def words(self):
        return shlex.split(self.text, comments=True)


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return _BLOCK.sub("", text_of(page))


def blocks_of(page):
    text = text_of(page)
    for block in _BLOCK.finditer(text):
        line = text.count("\n", 0, block.start()) + 1
        body = textwrap.dedent(block["indented"] or block["fenced"])
        yield Example(f"{page.name}:{line}", block["language"] or "", body)


def examples_of(page):
    """Commands and Python, in the order in which a reader meets them."""
    for block in blocks_of(page):
        if block.language == "python":
            yield block
        else:
            for command in _COMMAND.findall(block.text):
                yield Example(block.place, "sounder", command.replace("\\\n", " "))


def anchors_of(page):
    """The fragments that GitHub gives the headings."""
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
