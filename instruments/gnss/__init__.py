"""Satellite receivers that speak NMEA 0183, live or from a log."""

from instruments.gnss.epochs import decode
from instruments.gnss.log import read_nmea_log
from instruments.gnss.port import open_gps

__all__ = ["decode", "open_gps", "read_nmea_log"]
