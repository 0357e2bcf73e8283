"""GeoJSON (RFC 7946): a point for each row."""

import json
import re
from pathlib import Path

from sounder.formats.exports.rows import Rows, plain_rows

SIGNATURE = re.compile(rb'\A\{"type": "FeatureCollection", "generator": "sounder"')


def write_geojson(path: Path, rows: Rows) -> None:
    """A row with no position keeps its values, and has a null geometry."""
    about = {**rows.conditions, "warnings": rows.warnings}
    head = {"type": "FeatureCollection", "generator": "sounder", "name": rows.name, "sounder": about}
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    names = list(rows.frame.columns)
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.write(encode(head).removesuffix("}") + ', "features": [')
        for number, row in enumerate(plain_rows(rows.frame)):
            properties = dict(zip(names, row, strict=True))
            place = [properties.pop("lon"), properties.pop("lat")]
            geometry = None if None in place else {"type": "Point", "coordinates": place}
            feature = {"type": "Feature", "geometry": geometry, "properties": properties}
            file.write((",\n" if number else "\n") + encode(feature))
        file.write("\n]}\n")
