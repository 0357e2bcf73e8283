"""What the page's buttons ask for."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from sounder.campaign.watching.desk import Desk
from sounder.errors import InputError

LONGEST_TEXT = 1000


class _Order(BaseModel):
    model_config = ConfigDict(extra="forbid")

    verb: Literal["mark", "area", "take", "redo", "skip", "pause", "resume", "seek", "speed"]
    text: str = Field("", max_length=LONGEST_TEXT)
    value: float = Field(0.0, ge=0)
    prompts: int = -1  # how many the page had seen when the button was pressed
    point: str | None = None  # which it showed as being taken


def obey(desk: Desk, body: bytes) -> str:
    """Says what was done, or raises `InputError` with why nothing was."""
    try:
        order = _Order.model_validate_json(body)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, first['loc'])) or 'the order'}: {first['msg']}") from None
    if order.verb in ("mark", "area"):
        return _note(desk, order)
    if order.verb in ("take", "redo", "skip"):
        return _step(desk, order)
    if desk.status().phase != "replaying":
        raise InputError("only a replay can pause, seek or change speed")
    if order.verb == "seek":
        desk.seek(order.value)
    elif order.verb == "speed":
        desk.set_speed(order.value)
    else:
        (desk.pause if order.verb == "pause" else desk.resume)()
    return ""


def _note(desk: Desk, order: _Order) -> str:
    text = order.text.strip()
    if not (desk.mark if order.verb == "mark" else desk.area)(text):
        raise InputError("nothing is being recorded, so that was not kept")
    if order.verb == "mark":
        return f"Marked: {text}" if text else "Marked"
    return f"Area from here on: {text}" if text else "Area label ended"


def _step(desk: Desk, order: _Order) -> str:
    status = desk.status()
    if status.phase != "running" or not (status.prompt or status.point):
        raise InputError("no point is waiting")
    # A double click, or a page that lags, must not take or skip a point that nobody has seen yet.
    if (order.prompts, order.point) != (status.prompts, status.point):
        raise InputError("the run has moved on since; read the prompt, and press again")
    if order.verb != "take":
        (desk.redo if order.verb == "redo" else desk.skip)()
    elif status.prompt is None:
        raise InputError(f"{status.point} is still being taken")
    else:
        desk.take(order.text or None)
    return ""
