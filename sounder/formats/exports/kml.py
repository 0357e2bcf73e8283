"""KML 2.2: a dot for each row, coloured by its level."""

import base64
import html
import io
import math
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw

from sounder.formats.exports.rows import Rows, for_a_map, has_position, is_text, plain_rows

SIGNATURE = re.compile(rb"\A<\?xml[^>]*>\s*<!-- sounder -->|\APK.{28}sounder-dot\.png", re.DOTALL)

_ICON = "sounder-dot.png"
_COLOURED_BY = ("level_dbm", "loss_db", "relative_loss_db")
_MOST_CLASSES = 10
_TYPES = {"f": "double", "i": "int", "u": "int", "b": "bool"}
_LARGEST_INT = 2**31 - 1
# XML 1.0 has no way to write these, not even escaped.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class _Scale:
    """Classes of `step_db` from `least_db` up, each with its colour as RRGGBB."""

    column: str = ""
    least_db: float = 0.0
    step_db: float = 1.0
    colours: tuple[str, ...] = ()

    def style(self, value_db: float | None) -> str:
        return "unknown" if value_db is None else f"class{int((value_db - self.least_db) // self.step_db)}"


def write_kml(path: Path, rows: Rows) -> None:
    icon = "data:image/png;base64," + base64.b64encode(_dot()).decode("ascii")
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(_document(rows, icon))


def write_kmz(path: Path, rows: Rows) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_ICON, _dot())
        with io.TextIOWrapper(archive.open("doc.kml", "w"), encoding="utf-8", newline="\n") as file:
            file.writelines(_document(rows, _ICON))


def _document(rows: Rows, icon: str) -> Iterator[str]:
    scale = _scale(rows)
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<!-- sounder -->\n'
    yield f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{_name(rows.name)}</name>\n'
    yield f"<description>{_text(_legend(rows, scale))}</description>\n"
    colours = {f"class{number}": colour for number, colour in enumerate(scale.colours)}
    for style, colour in (colours | {"unknown": "999999"}).items():
        yield _style(style, colour, icon, 0.5)
    yield _style("transmitter", "d55e00", icon, 1.2)
    yield from _layer(rows, scale)
    if rows.transmitter:
        yield "<Folder><name>transmitter</name><Placemark><name>transmitter</name>"
        yield f"<styleUrl>#transmitter</styleUrl>{_point(*rows.transmitter)}</Placemark></Folder>\n"
    yield "</Document></kml>\n"


def _layer(rows: Rows, scale: _Scale) -> Iterator[str]:
    yield "<Document><name>readings</name>"
    tags = {name: _text(name) for name in rows.columns if name not in ("lat", "lon")}
    for number, frame in enumerate(_placed(rows)):
        if not number:
            # In a KMZ, GDAL finds a schema only inside the layer's own document.
            fields = (
                f'<SimpleField name="{tag}" type="{_type(frame[name])}"/>\n' for name, tag in tags.items()
            )
            yield f'<Schema name="reading" id="reading">\n{"".join(fields)}</Schema>\n'
        told = [
            name for name in tags if name in (scale.column, "distance_m", "time_utc") or is_text(frame[name])
        ]
        for row in plain_rows(frame):
            yield _placemark(dict(zip(rows.columns, row, strict=True)), tags, told, scale)
    yield "</Document>\n"


def _placed(rows: Rows) -> Iterator[pd.DataFrame]:
    return (for_a_map(frame[has_position(frame)]) for frame in rows.pieces())


def _placemark(row: dict[str, Any], tags: dict[str, str], told: list[str], scale: _Scale) -> str:
    balloon = "<br>".join(
        html.escape(f"{name}: {value:.1f}" if isinstance(value, float) else f"{name}: {value}")
        for name in told
        if (value := row[name]) not in (None, "")
    )
    data = "".join(
        f'<SimpleData name="{tag}">{_text(value) if isinstance(value, str) else value + 0}</SimpleData>'
        for name, tag in tags.items()
        if (value := row[name]) is not None
    )
    style = scale.style(None if row.get("dropped") else row.get(scale.column))
    return (
        f"<Placemark><description>{_text(balloon)}</description><styleUrl>#{style}</styleUrl>"
        f'<ExtendedData><SchemaData schemaUrl="#reading">{data}</SchemaData></ExtendedData>'
        f"{_point(row['lat'], row['lon'])}</Placemark>\n"
    )


def _scale(rows: Rows) -> _Scale:
    from matplotlib import colormaps, colors  # slow to import

    for name in (name for name in _COLOURED_BY if name in rows.columns):
        if ends_db := [end_db for frame in _placed(rows) for end_db in _ends_db(frame, name)]:
            # The margin keeps a single's rounding from crossing into a class that does not exist.
            low_db, high_db = min(ends_db) - 1e-3, max(ends_db) + 1e-3
            wanted_db = (high_db - low_db) / _MOST_CLASSES
            step_db = next((s for s in (1, 2, 5) if s >= wanted_db), 10 * math.ceil(wanted_db / 10))
            first, last = math.floor(low_db / step_db), math.floor(high_db / step_db)
            palette = colormaps["viridis" if name == "level_dbm" else "viridis_r"]
            shades = palette(np.linspace(0, 1, last - first + 1))
            return _Scale(name, first * step_db, step_db, tuple(colors.to_hex(s)[1:] for s in shades))
    return _Scale()


def _ends_db(frame: pd.DataFrame, name: str) -> list[float]:
    """The least and the greatest of the rows that count, if there are any."""
    counted = frame[frame["dropped"].fillna("") == ""] if "dropped" in frame else frame
    values_db = counted[name].to_numpy(float)
    values_db = values_db[np.isfinite(values_db)]
    return [values_db.min(), values_db.max()] if values_db.size else []


def _legend(rows: Rows, scale: _Scale) -> str:
    edges_db = scale.least_db + scale.step_db * np.arange(len(scale.colours) + 1)
    classes = [
        f'<font color="#{colour}">■</font> {low_db:g} to {high_db:g}'
        for colour, low_db, high_db in zip(scale.colours, edges_db, edges_db[1:], strict=False)
    ]
    grey = '<font color="#999999">■</font> dropped, or not known'
    notes = ["Simulated, not measured."] * bool(rows.conditions.get("simulated")) + list(rows.warnings)
    return "<br>".join([*map(html.escape, notes), *([scale.column, *classes, grey] if classes else [])])


def _style(name: str, rrggbb: str, icon: str, size: float) -> str:
    aabbggrr = "ff" + rrggbb[4:] + rrggbb[2:4] + rrggbb[:2]
    # The default balloon would show the data as HTML; the description is escaped for that.
    return (
        f'<Style id="{name}"><IconStyle><color>{aabbggrr}</color><scale>{size}</scale>'
        f"<Icon><href>{icon}</href></Icon></IconStyle>"
        "<BalloonStyle><text>$[description]</text></BalloonStyle></Style>\n"
    )


def _type(column: pd.Series) -> str:
    kind = _TYPES.get(column.dtype.kind, "string")
    return "double" if kind == "int" and (column.abs() > _LARGEST_INT).any() else kind


def _point(lat: float, lon: float) -> str:
    return f"<Point><coordinates>{lon:.9f},{lat:.9f}</coordinates></Point>"


def _text(text: str) -> str:
    return html.escape(_NOT_XML.sub("\ufffd", text))


def _name(text: str) -> str:
    """Viewers read a name as HTML too."""
    return _text(html.escape(text, quote=False))


def _dot() -> bytes:
    """White, for the viewer to tint. It travels in the file, since the field has no internet."""
    image, data = Image.new("LA", (32, 32), (255, 0)), io.BytesIO()
    ImageDraw.Draw(image).ellipse((2, 2, 29, 29), fill=(255, 255))
    image.save(data, "png", optimize=True)
    return data.getvalue()
