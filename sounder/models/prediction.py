"""A model's loss at distances or places, with terrain, foliage and tuning."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.files import OwnKind, replacing
from sounder.formats.csv_output import write_csv
from sounder.formats.elevation.profiles import Profile
from sounder.geo import Floats
from sounder.models.catalog import Choice, check_ranges, choose
from sounder.models.geometry import Geometry, Place, along, at_distances, between
from sounder.models.obstacles import Obstacles, excess_loss
from sounder.models.service import Service
from sounder.models.settings import same, standard_settings
from sounder.models.terrain.maps import Terrain
from sounder.models.terrain.paths import profile_warnings
from sounder.models.tuned import TunedModel

_SAVED = OwnKind("a prediction", re.compile(rb"\A(\xef\xbb\xbf)?loss_db,in_range"))


@dataclass(frozen=True, kw_only=True, eq=False)
class Prediction:
    """Arrays of one shape, None if not asked for and NaN where the terrain is not known.

    `loss_db` includes `diffraction_db`, `foliage_db` and `correction_db`. `settings` holds those that have
    one value, defaults included. `in_range` is False outside the model's range, or the tuned one.
    `line_of_sight` is 1 or 0, `fresnel_clearance` is in radii of the first zone, and `chance` is that of
    exceeding the service's threshold.
    """

    model: str
    variant: str
    source: str
    settings: dict[str, float]
    loss_db: Floats
    in_range: NDArray[np.bool_]
    distance_m: Floats | None = None
    lat: Floats | None = None
    lon: Floats | None = None
    diffraction_db: Floats | None = None
    foliage_db: Floats | None = None
    correction_db: Floats | None = None
    line_of_sight: Floats | None = None
    fresnel_clearance: Floats | None = None
    sigma_db: Floats | None = None
    level_dbm: Floats | None = None
    chance: Floats | None = None
    obstacles: Obstacles = field(default_factory=Obstacles)
    warnings: tuple[str, ...] = ()

    def columns(self) -> dict[str, NDArray[Any]]:
        """The arrays that are present, by name."""
        return {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}

    def save(self, path: str | os.PathLike[str]) -> None:
        """As CSV, with a row for each point. It replaces only an earlier prediction."""
        if Path(path).suffix.lower() != ".csv":
            raise InputError(
                f"{path}: points are written as .csv; a map (.tif or .h5) needs --tx and --radius"
            )
        columns = self.columns()
        with replacing(Path(path), own=_SAVED) as scratch:
            write_csv(
                scratch, columns, zip(*(values.ravel().tolist() for values in columns.values()), strict=True)
            )


def predict(
    model: str | TunedModel,
    variant: str | None = None,
    /,
    *,
    tx: Place | None = None,
    rx: Place | None = None,
    terrain: Terrain | None = None,
    profile: Profile | None = None,
    obstacles: Obstacles | None = None,
    service: Service | None = None,
    **settings: Any,
) -> Prediction:
    """The loss at `distance_m`, from `tx` to `rx` (each a latitude and a longitude), or along a `profile`.

    Settings are numbers or arrays, such as `frequency_hz=900e6` or `f_mhz=900`; `list_models` names them.
    `terrain` is an `Elevation`, files of one, or `hills`. Outside its range a model warns and still answers.
    """
    given: dict[str, Any] = standard_settings(settings)
    tuned = model if isinstance(model, TunedModel) else None
    grounded = terrain is not None or profile is not None
    if tuned is not None:
        _check_tuned(tuned, variant, obstacles, grounded)
        given, obstacles = standard_settings(tuned.settings) | given, tuned.obstacles
    choice = choose(model, variant) if isinstance(model, str) else choose(model.model, model.variant)
    if choice.model.distance is None:
        if obstacles not in (None, Obstacles()) or any(v is not None for v in (tx, rx, terrain, service)):
            raise InputError(
                f"{choice.model.name} is only an added loss; name a model of the whole path, such as "
                "free_space, and add --terrain with --diffraction, or --foliage"
            )
        return _added_loss(choice, given, profile)

    obstacles = (obstacles or Obstacles()).settled(grounded)
    distances = _take_distances(given)
    if len(distances) + (rx is not None) + (profile is not None) != 1:
        raise InputError(
            "say where, in one way: --distance, --tx with --at, --points or --radius, or --profile"
        )
    if (tx is None) != (rx is None) or (terrain is not None and rx is None):
        raise InputError("places and --terrain need both ends: --tx, with --at, --points or --radius")
    if tx is not None and rx is not None:
        geometry = between(tx, rx, terrain, given, obstacles)
    else:
        geometry = along(profile, given, obstacles) if profile else at_distances(choice, distances, given)
    result = _whole_path(choice, given, geometry, obstacles, tuned)
    if rx is not None:
        result = replace(result, lat=np.asarray(rx[0], dtype=float), lon=np.asarray(rx[1], dtype=float))
    return _one_shape(_served(result, service, geometry, given) if service else result)


def _take_distances(given: dict[str, Any]) -> dict[str, Floats]:
    """Out of `given`. A plain distance gives way to an equal one that names its kind."""
    named: dict[str, Floats] = {name: given.pop(name) for name in ("d2d_m", "d3d_m") if name in given}
    plain = given.pop("distance_m", None)
    if plain is None or any(same(plain, other) for other in named.values()):
        return named
    return named | {"distance_m": plain}


def _check_tuned(tuned: TunedModel, variant: str | None, obstacles: Obstacles | None, grounded: bool) -> None:
    if variant or obstacles not in (None, Obstacles(), tuned.obstacles):
        raise InputError("a tuned model fixes its variant, diffraction and foliage; leave those options out")
    if tuned.obstacles.needs_terrain and not grounded:
        raise InputError("this model was tuned over terrain; give --terrain with positions, or --profile")


def _named(choice: Choice, settings: dict[str, Any]) -> dict[str, Any]:
    single = {
        name: float(np.ravel(value)[0])
        for name, value in settings.items()
        if name not in ("profile", "distance_m") and np.size(value) == 1
    }
    model = choice.model
    return {"model": model.name, "variant": choice.variant, "source": model.source, "settings": single}


def _added_loss(choice: Choice, given: dict[str, Any], profile: Profile | None) -> Prediction:
    alone = choice.evaluate(given | ({"profile": profile} if profile else {}))
    unused = [f"{choice.model.name} has no use for a distance"] if "distance_m" in given else []
    warnings = (*(profile_warnings(profile) if profile else ()), *alone.warnings, *unused)
    named = _named(choice, alone.settings)
    return _one_shape(Prediction(**named, loss_db=alone.loss_db, in_range=~alone.outside, warnings=warnings))


def _whole_path(
    choice: Choice, given: dict[str, Any], geometry: Geometry, obstacles: Obstacles, tuned: TunedModel | None
) -> Prediction:
    seen, paths = geometry.settings_for(choice, given, obstacles), geometry.terrain
    alone = choice.evaluate(seen)
    excess = excess_loss(obstacles, paths, given.get("frequency_hz"))
    result = Prediction(
        **_named(choice, given | alone.settings),
        loss_db=alone.loss_db + excess.total_db,
        in_range=~alone.outside,
        distance_m=seen["distance_m"],
        diffraction_db=excess.diffraction_db,
        foliage_db=excess.foliage_db,
        sigma_db=alone.sigma_db,
        obstacles=obstacles,
        warnings=(*geometry.warnings, *alone.warnings, *excess.warnings),
    )
    if paths is not None:
        in_sight = np.where(paths.known, paths.line_of_sight, np.nan)
        clearance = paths.fresnel_clearance(given["frequency_hz"])
        result = replace(result, line_of_sight=in_sight, fresnel_clearance=clearance)
    return _corrected(result, tuned, given | {"distance_m": seen["distance_m"]}) if tuned else result


def _corrected(result: Prediction, tuned: TunedModel, settings: dict[str, Any]) -> Prediction:
    distance_m = settings["distance_m"]
    fixed = {name: (value, value) for name, value in tuned.settings.items()}
    outside, doubts = check_ranges(fixed | tuned.tuned_on, settings, "the tuned range")
    if np.any(unmeasured := tuned.correction.between_bands(distance_m) & ~outside):
        doubts.append(
            f"{unmeasured.sum()} points lie in no measured band, and take the nearest one's correction"
        )
    if result.diffraction_db is not None and not tuned.obstacles.needs_terrain:
        doubts.append("the model was tuned without diffraction, so the terrain adds no loss")
    correction_db = tuned.correction.at(distance_m)
    return replace(
        result,
        loss_db=result.loss_db + correction_db,
        correction_db=correction_db,
        in_range=~(outside | unmeasured),
        sigma_db=None if tuned.sigma_db is None else np.asarray(tuned.sigma_db),
        warnings=(*result.warnings, *doubts, *(f"when tuned: {doubt}" for doubt in tuned.warnings)),
    )


def _served(result: Prediction, service: Service, geometry: Geometry, settings: dict[str, Any]) -> Prediction:
    if any(np.any(settings.get(name, 0)) for name in ("tx_gain_dbi", "rx_gain_dbi")):
        raise InputError("the antennas' gains would count twice; give them only in --eirp and --rx-gain")
    sigma_db = result.sigma_db if service.sigma_db is None else np.asarray(service.sigma_db)
    level_dbm = service.level_dbm(result.loss_db, geometry)
    return replace(
        result,
        sigma_db=sigma_db,
        level_dbm=level_dbm,
        chance=service.chance(level_dbm, sigma_db),
        warnings=(*result.warnings, *service.doubts(settings)),
    )


def _one_shape(result: Prediction) -> Prediction:
    arrays = {name: v for name, v in vars(result).items() if isinstance(v, np.ndarray | np.generic)}
    shaped: dict[str, Any] = dict(
        zip(arrays, map(np.array, np.broadcast_arrays(*arrays.values())), strict=True)
    )
    return replace(result, **shaped)
