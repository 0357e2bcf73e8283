"""The models, as data for a table or a script."""

from dataclasses import dataclass

from sounder.models.catalog import MODELS, choose
from sounder.models.spec import REQUIRED


@dataclass(frozen=True, kw_only=True)
class ModelDescription:
    """`optional` maps each setting to its default, and `valid` to its least and greatest value."""

    model: str
    variant: str
    source: str
    distance: str | None
    required: tuple[str, ...]
    optional: dict[str, float | None]
    valid: dict[str, tuple[float, float]]


def list_models(model: str | None = None) -> tuple[ModelDescription, ...]:
    """Every variant of every model, or of the one named. A model's first variant is its default."""
    return tuple(
        ModelDescription(
            model=each.name,
            variant=variant,
            source=each.source,
            distance=each.distance,
            required=tuple(name for name, default in form.defaults.items() if default is REQUIRED),
            optional={name: default for name, default in form.defaults.items() if default is not REQUIRED},
            valid=dict(form.valid),
        )
        for each in (MODELS.values() if model is None else [choose(model).model])
        for variant, form in each.variants.items()
    )
