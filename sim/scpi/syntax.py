"""Program messages: where one ends, and its headers and parameters."""

import re
from collections.abc import Iterator

from sim.scpi.errors import Code, Refusal

Parameter = str | bytes
"""Text as it was sent, or the contents of a block."""

_LANDMARK = re.compile(rb"""\n|"[^"\n]*"?|'[^'\n]*'?|#[1-9]""")
_HEADER = re.compile(rb"\s*(\*[A-Za-z]+\??|:?[A-Za-z]\w*(?::[A-Za-z]\w*)*\??)(?:\s+|(?=;)|\Z)")
_TEXT = re.compile(rb"""(?:"[^"]*")+|(?:'[^']*')+|[^,;"']+""")
_BLOCK = re.compile(rb"#([1-9])")
_SPACE = re.compile(rb"\s*")
_AFTER_PARAMETER = re.compile(rb"\s*([,;]|\Z)\s*")


def take_message(pending: bytearray) -> bytes | None:
    """Removes and returns the first whole message. A line feed inside a block does not end one."""
    at = 0
    while landmark := _LANDMARK.search(pending, at):
        at = landmark.end()
        if landmark[0] == b"\n":
            message = bytes(pending[: at - 1])
            del pending[:at]
            return message
        if landmark[0].startswith(b"#"):
            digits = int(landmark[0][1:])
            length = pending[at : at + digits]
            if length.isdigit():
                at += digits + int(length)
    return None


def commands(message: bytes) -> Iterator[tuple[str, list[Parameter]]]:
    """Each command of a message, with its header in capitals and spelt out from the root."""
    at, branch = 0, ""
    while (at := _skip_space(message, at)) < len(message):
        found = _HEADER.match(message, at)
        if found is None:
            raise Refusal(Code.SYNTAX_ERROR)
        header = found[1].decode().upper()
        if not header.startswith("*"):
            # Without a leading colon, a header carries on from the branch of the one before.
            header = header if header.startswith(":") else f"{branch}:{header}"
            branch = header.rpartition(":")[0]
        parameters, at = _parameters(message, found.end())
        yield header, parameters


def block(data: bytes) -> bytes:
    length = str(len(data))
    return f"#{len(length)}{length}".encode() + data


def _skip_space(message: bytes, at: int) -> int:
    space = _SPACE.match(message, at)
    return space.end() if space else at


def _parameters(message: bytes, at: int) -> tuple[list[Parameter], int]:
    parameters: list[Parameter] = []
    if message[at : at + 1] in (b"", b";"):
        return parameters, at + 1
    while True:
        parameter, at = _parameter(message, at)
        parameters.append(parameter)
        after = _AFTER_PARAMETER.match(message, at)
        if after is None:
            raise Refusal(Code.INVALID_BLOCK_DATA if isinstance(parameter, bytes) else Code.SYNTAX_ERROR)
        at = after.end()
        if after[1] != b",":
            return parameters, at


def _parameter(message: bytes, at: int) -> tuple[Parameter, int]:
    if found := _BLOCK.match(message, at):
        start = found.end() + int(found[1])
        length = message[found.end() : start]
        if not length.isdigit() or start + int(length) > len(message):
            raise Refusal(Code.INVALID_BLOCK_DATA)
        return message[start : start + int(length)], start + int(length)
    if message.startswith(b"#0", at):
        raise Refusal(Code.INVALID_BLOCK_DATA, "a socket has no END to close an indefinite block")
    if found := _TEXT.match(message, at):
        return found[0].decode("latin-1").strip(), found.end()
    raise Refusal(
        Code.INVALID_STRING_DATA if message[at : at + 1] in (b'"', b"'") else Code.MISSING_PARAMETER
    )
