"""Satellite receivers that speak NMEA 0183, live or from a log."""
