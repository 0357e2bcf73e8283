"""Heights of the ground: maps in SRTM, GeoTIFF or DTED, and profiles in tables."""
