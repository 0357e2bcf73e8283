"""GeoJSON (RFC 7946): a point for each row."""

import json
import re
from pathlib import Path

from sounder.formats.exports.rows import Rows, for_a_map, plain_rows

SIGNATURE = re.compile(rb'\A\{"type": "FeatureCollection", "generator": "sounder"')


def write_geojson(path: Path, rows: Rows) -> None:
    """A row with no position keeps its values, and has a null geometry."""
    head = {"type": "FeatureCollection", "generator": "sounder", "name": rows.name, "sounder": rows.about}
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    cells = (row for frame in rows.pieces() for row in plain_rows(for_a_map(frame)))
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.write(encode(head).removesuffix("}") + ', "features": [')
        for number, row in enumerate(cells):
            properties = dict(zip(rows.columns, row, strict=True))
            place = [properties.pop("lon"), properties.pop("lat")]
            geometry = None if None in place else {"type": "Point", "coordinates": place}
            feature = {"type": "Feature", "geometry": geometry, "properties": properties}
            file.write((",\n" if number else "\n") + encode(feature))
        file.write("\n]}\n")
