"""Every model by name, and running one with its settings checked against its range."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sounder.errors import InputError
from sounder.geo import Floats
from sounder.models.formulas.edges import DIFFRACTION
from sounder.models.formulas.egli import EGLI
from sounder.models.formulas.foliage import WEISSBERGER
from sounder.models.formulas.free_space import FREE_SPACE, TWO_RAY, free_space
from sounder.models.formulas.hata import COST231_HATA, HATA
from sounder.models.formulas.itu import P1238, P1411
from sounder.models.formulas.lee import LEE
from sounder.models.formulas.microcell import MICROCELL
from sounder.models.formulas.tr38901 import TR38901
from sounder.models.settings import LINK, describe
from sounder.models.spec import REQUIRED, Model, Ranges, Variant

_ALL = (FREE_SPACE, TWO_RAY, HATA, COST231_HATA, EGLI, LEE, MICROCELL, P1411, P1238, TR38901)
MODELS = {model.name: model for model in (*_ALL, *DIFFRACTION, WEISSBERGER)}
_FLAGS = {
    "distance_m": "--distance",
    "frequency_hz": "--frequency",
    "tx_height_m": "--tx-height",
    "rx_height_m": "--rx-height",
    "profile": "--profile",
}
_NEAR_FIELD_DB = 21.98  # free space, one wavelength away
_TWO_IN_PHASE_DB = 6.03  # the most that a reflection from the ground can add


@dataclass(frozen=True)
class Evaluation:
    """`settings` has the defaults too. `outside` marks the points beyond the range of validity."""

    loss_db: Floats
    sigma_db: Floats | None
    outside: NDArray[np.bool_]
    settings: dict[str, Any]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Choice:
    """One variant of one model."""

    model: Model
    variant: str

    @property
    def form(self) -> Variant:
        return self.model.variants[self.variant]

    def takes(self, setting: str) -> bool:
        return setting in self.form.defaults

    def missing(self, given: Iterable[str]) -> list[str]:
        """The options that would supply what the model still needs."""
        needed = {name for name, default in self.form.defaults.items() if default is REQUIRED} - set(given)
        return [_FLAGS.get(name, f"--set {name}=VALUE") for name in sorted(needed)]

    def evaluate(self, given: Mapping[str, Any]) -> Evaluation:
        """With standard settings. Those of the link may be given to a model that has no use for them."""
        name, form = self.model.name, self.form
        for setting in given:
            if setting not in LINK and not self.takes(setting):
                raise InputError(
                    f"{name} has no setting {setting[:60]!r}; it takes {', '.join(form.defaults)}"
                )
        if missing := self.missing(given):
            raise InputError(f"{name} needs {' and '.join(missing)}")
        used = {key: given.get(key, default) for key, default in form.defaults.items()}
        used = {key: value for key, value in used.items() if value is not None}
        with np.errstate(all="ignore"):
            loss_db = np.atleast_1d(form.function(**used))
        outside, doubts = check_ranges(form.valid, {**given, **used}, "its range")
        doubts += form.doubts(used) if form.doubts else []
        if self.model.distance and np.any(loss_db < _NEAR_FIELD_DB):
            doubts.append("a loss under 22 dB is that of the near field, where no model holds")
        if self.model.general and (too_low := _far_under_free_space(loss_db, used)):
            doubts.append(
                f"at {too_low} of {loss_db.size} points the loss is over 6 dB under free space's, "
                "which no open path gives"
            )
        if not np.isfinite(loss_db).all():
            doubts.append(f"the formula has no finite value at {np.sum(~np.isfinite(loss_db))} points")
        sigma_db = form.sigma_db(used) if callable(form.sigma_db) else form.sigma_db
        if any(other.valid != form.valid for other in self.model.variants.values()):
            name += f":{self.variant}"
        warnings = tuple(f"{name}: {doubt}" for doubt in doubts)
        return Evaluation(
            loss_db, None if sigma_db is None else np.asarray(sigma_db), outside, used, warnings
        )


def _far_under_free_space(loss_db: Floats, used: Mapping[str, Any]) -> int:
    """Fitted formulas go there even within their range, with high antennas close together."""
    isotropic_db = loss_db + used.get("tx_gain_dbi", 0) + used.get("rx_gain_dbi", 0)
    return int(np.sum(isotropic_db < free_space(used["distance_m"], used["frequency_hz"]) - _TWO_IN_PHASE_DB))


def check_ranges(
    ranges: Ranges, settings: Mapping[str, Any], whose: str
) -> tuple[NDArray[np.bool_], list[str]]:
    """Which points lie outside any range, and a sentence for each range that is left."""
    outside, sentences = np.zeros((), dtype=bool), []
    for name, (low, high) in ranges.items():
        values = np.asarray(settings.get(name, low))
        beyond = (values < low * (1 - 1e-9)) | (values > high * (1 + 1e-9))
        if beyond.any():
            outside = outside | beyond
            words = name.rpartition("_")[0].replace("_", " ")
            given = describe(name, values.min(), values.max())
            count = "" if beyond.all() else f", at {beyond.sum()} of {beyond.size} points"
            sentences.append(f"{words} {given} is outside {whose} of {describe(name, low, high)}{count}")
    return outside, sentences


def choose(model: str, variant: str | None = None) -> Choice:
    """A model by name, with its first variant if none is named. `hata:open` names both."""
    name, _, attached = _plain(model).partition(":")
    if name not in MODELS:
        raise InputError(f"there is no model {model[:60]!r}; {_offer(name, list(MODELS))}")
    if attached and variant:
        raise InputError(f"{model!r} names its variant already; leave out --variant")
    variants = list(MODELS[name].variants)
    wanted = attached or _plain(variant or "") or variants[0]
    if wanted not in variants:
        offer = _offer(wanted, variants) if variants[0] else "it has only one form"
        raise InputError(f"{name} has no variant {wanted[:60]!r}; {offer}")
    return Choice(MODELS[name], wanted)


def _plain(name: str) -> str:
    return name.strip().lower().replace("-", "_")


def _offer(name: str, known: list[str]) -> str:
    close = difflib.get_close_matches(name[:60], known, 1, 0.75)
    return f"did you mean {close[0]}?" if close else f"use one of {', '.join(known)}"
