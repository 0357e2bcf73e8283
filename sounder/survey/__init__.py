"""The tracer from files to files: a map, tables of transmitters and receivers, and what is written."""

from sounder.survey.receivers import Receivers
from sounder.survey.running import Survey, trace_file

__all__ = ["Receivers", "Survey", "trace_file"]
