"""Figures and pages."""

from sounder.views.report import write_report

__all__ = ["write_report"]
