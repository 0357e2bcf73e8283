"""The standard SCPI error numbers."""

from enum import IntEnum


class Code(IntEnum):
    SYNTAX_ERROR = -102
    DATA_TYPE_ERROR = -104
    PARAMETER_NOT_ALLOWED = -108
    MISSING_PARAMETER = -109
    UNDEFINED_HEADER = -113
    INVALID_SUFFIX = -131
    INVALID_STRING_DATA = -151
    INVALID_BLOCK_DATA = -161
    SETTINGS_CONFLICT = -221
    DATA_OUT_OF_RANGE = -222
    TOO_MUCH_DATA = -223
    ILLEGAL_PARAMETER_VALUE = -224
    DATA_CORRUPT_OR_STALE = -230
    FILE_NAME_NOT_FOUND = -256
    FILE_NAME_ERROR = -257
    QUEUE_OVERFLOW = -350
    QUERY_INTERRUPTED = -410


class Refusal(Exception):
    """Goes to the error queue. A refused query gets no reply at all."""

    def __init__(self, code: Code, detail: str = "") -> None:
        text = code.name.replace("_", " ").capitalize()
        super().__init__(f"{text};{detail}" if detail else text)
        self.code = code

    @property
    def is_command_error(self) -> bool:
        """The parser has lost its place, and drops the rest of the message."""
        return -200 < self.code <= -100
