"""The tracer from files to files: a map, tables of transmitters and receivers, and what is written."""

from sounder.studies.receivers import Receivers
from sounder.studies.running import Study, trace_file

__all__ = ["Receivers", "Study", "trace_file"]
