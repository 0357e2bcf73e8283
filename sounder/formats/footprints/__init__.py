"""Building footprints and thin walls from scenes, GeoJSON, COST 231 and GIS files, in metres."""
