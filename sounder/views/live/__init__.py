"""The page that a crew watches during a run or a replay."""

from sounder.views.live.page import LivePage

__all__ = ["LivePage"]
