"""Headers written as manuals write them: `[:SENSe]:BANDwidth|BWIDth[:RESolution]`, `:MARKer[1]:X`."""

import functools
import re

_NODE = re.compile(r"(\[?):([A-Za-z0-9_|]+)(\[1\])?\]?")


def short_form(mnemonic: str) -> str:
    return re.sub("[a-z]", "", mnemonic)


def spellings(mnemonics: str) -> set[str]:
    """The short and the long form, and nothing between, of each of `A|B`."""
    return {form for name in mnemonics.split("|") for form in (short_form(name), name.upper())}


def any_length(pattern: str) -> str:
    """For makers who also accept each spelling between the short form and the long."""

    def expand(found: re.Match[str]) -> str:
        name = found[0].upper()
        return "|".join(name[:length] for length in range(len(found[1]), len(name) + 1))

    return re.sub(r"([A-Z_]+)[a-z]+", expand, pattern)


@functools.cache
def compile_header(pattern: str) -> re.Pattern[str]:
    """Matches a header in capitals, from the root, without its question mark."""
    if pattern.startswith("*"):
        return re.compile(re.escape(pattern))
    if _NODE.sub("", pattern):
        raise ValueError(f"{pattern!r} is not a header pattern")
    return re.compile(
        "".join(
            f"(?::(?:{'|'.join(sorted(spellings(names)))}){'1?' if suffix else ''}){'?' if optional else ''}"
            for optional, names, suffix in _NODE.findall(pattern)
        )
    )
