"""The parsing and printing behind `sounder predict`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sounder.cli.options.models import numbers
from sounder.cli.options.tables import parse_mounting, parse_position
from sounder.cli.output import jsonable, show, show_json, show_table
from sounder.errors import InputError
from sounder.units import parse_quantity

if TYPE_CHECKING:
    from sounder.formats.antennas import Antenna
    from sounder.models import Prediction, Profile, Service


# Keywords of `predict` and `coverage_map`, which are no model's settings.
_RESERVED = {"tx", "rx", "terrain", "obstacles", "service", "radius_m", "step_m"}
_FORMATS = {"distance_m": ".1f", "lat": ".6f", "lon": ".6f", "chance": ".3f"}


def names_a_file(model: str) -> bool:
    return any(mark in model for mark in "./\\")


def settings(texts: dict[str, str], link: dict[str, float | None], distances: str | None) -> dict[str, Any]:
    flagged: dict[str, Any] = {name: value for name, value in link.items() if value is not None}
    if distances is not None:
        try:
            flagged["distance_m"] = [parse_quantity(text, "distance") for text in distances.split(",")]
        except InputError as error:
            raise InputError(f"--distance: {error}") from None
    if clash := sorted(texts.keys() & (flagged.keys() | _RESERVED)):
        raise InputError(f"--set: {clash[0]} is given by an option of its own; see sounder predict --help")
    return numbers(texts) | flagged


def profile(file: Path | None, setting: str | None) -> "Profile | None":
    """`--set profile=` picks one of the profiles in `--profile`, or is itself FILE or FILE:NAME."""
    from sounder.models import read_profile

    if file is not None:
        return read_profile(file, setting)
    if setting is None:
        return None
    if Path(setting).is_file():
        return read_profile(setting)
    path, _, name = setting.rpartition(":")
    if not Path(path).is_file():
        raise InputError(
            f"--set profile: {setting[:200]!r} is no file; name the table that holds it with --profile"
        )
    return read_profile(path, name)


def places(texts: list[str] | None, file: Path | None) -> tuple[tuple[Any, Any] | None, tuple[str, ...]]:
    from sounder.models.points import read_places

    if texts and file:
        raise InputError("--at and --points both give places; use one of them")
    if texts:
        lat, lon = zip(*(parse_position(text, "--at") for text in texts), strict=True)
        return (lat, lon), ()
    return (None, ()) if file is None else read_places(file)


def antenna(
    file: Path | None, widths: str | None, azimuth_deg: float | None, tilt_deg: float | None
) -> tuple["Antenna | None", tuple[str, ...]]:
    from sounder.formats.antennas import Antenna, beam_pattern

    if file is None and widths is None:
        if azimuth_deg is not None or tilt_deg is not None:
            raise InputError(
                "--tx-azimuth and --tx-tilt point a pattern; give --tx-pattern or --tx-beamwidth"
            )
        return None, ()
    unpointed = dict.fromkeys(("tx_azimuth", "tx_tilt", "tx_electrical_tilt"))
    given = parse_mounting("tx", unpointed | {"tx_pattern": file, "tx_beamwidth": widths})
    pattern = given.pattern or beam_pattern(given.horizontal_beamwidth_deg, given.vertical_beamwidth_deg)
    if pattern.directional and azimuth_deg is None:
        raise InputError("the antenna is directional; say where it points with --tx-azimuth")
    return Antenna(pattern, azimuth_deg=azimuth_deg or 0.0, tilt_deg=tilt_deg or 0.0), tuple(pattern.warnings)


def service(
    eirp_dbm: float | None,
    rx_gain_dbi: float | None,
    level_dbm: float | None,
    sigma_db: float | None,
    beam: "Antenna | None",
) -> "Service | None":
    from sounder.models import Service

    if eirp_dbm is None:
        if any(value is not None for value in (rx_gain_dbi, level_dbm, sigma_db, beam)):
            raise InputError(
                "a level, a chance or an antenna needs the radiated power; give --eirp, such as 50dBm"
            )
        return None
    return Service(
        eirp_dbm=eirp_dbm,
        rx_gain_dbi=rx_gain_dbi or 0.0,
        antenna=beam,
        threshold_dbm=level_dbm,
        sigma_db=sigma_db,
    )


def as_json(result: "Prediction") -> dict[str, Any]:
    content: dict[str, Any] = jsonable(result)
    if content["line_of_sight"] is not None:
        content["line_of_sight"] = [None if seen is None else bool(seen) for seen in content["line_of_sight"]]
    return content


def show_points(result: "Prediction") -> None:
    columns = result.columns()
    first = [name for name in ("lat", "lon", "distance_m") if name in columns]
    names = [*first, *(name for name in columns if name not in (*first, "in_range")), "in_range"]
    show(f"{result.model} {result.variant}".strip() + f" ({result.source})")
    show(", ".join(f"{name}={value:g}" for name, value in result.settings.items()))
    show_table(names, zip(*([_cell(name, value) for value in columns[name]] for name in names), strict=True))


def _cell(name: str, value: float) -> str | None:
    if not math.isfinite(value):
        return None
    if name in ("in_range", "line_of_sight"):
        return "yes" if value else "no"
    return format(value, _FORMATS.get(name, ".2f"))


def show_models(model: str | None, json: bool) -> None:
    from sounder.models import list_models
    from sounder.models.settings import describe

    forms = list_models(model)
    if json:
        show_json({"models": forms})
    elif model is None:
        for name, source in {form.model: form.source for form in forms}.items():
            variants = ", ".join(form.variant for form in forms if form.model == name)
            show(f"{name} ({source})" + (f"\n    {variants}" if variants else ""))
    else:
        show(f"{forms[0].model} ({forms[0].source})")
        for form in forms:
            optional = (
                name if value is None else f"{name}={value:g}" for name, value in form.optional.items()
            )
            valid = (
                f"{name.rpartition('_')[0]} {describe(name, *span)}" for name, span in form.valid.items()
            )
            show(form.variant)
            for title, items in (("needs", form.required), ("takes", optional), ("valid", valid)):
                if listed := ", ".join(items):
                    show(f"    {title}: {listed}")
