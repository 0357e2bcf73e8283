"""Groups of flags that are declared once, and reach each command as one finished value."""

import functools
from collections.abc import Callable, Iterable, Mapping
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, Protocol, TypeVar

import typer

from sounder.cli.options.common import quantity
from sounder.units import Kind

Value = TypeVar("Value")
# A parameter's name: its flag, kind and help.
Quantities = dict[str, tuple[str, Kind, str]]


class _Decorator(Protocol):
    def __call__(self, function: Callable[..., Value]) -> Callable[..., Value]: ...


def takes(**builders: Callable[..., object]) -> _Decorator:
    """Puts each builder's own flags in place of the parameter of its name, which gets what it returns.

    A builder may itself be decorated so.
    """
    groups = {name: signature(builder).parameters for name, builder in builders.items()}

    def decorate(function: Callable[..., Value]) -> Callable[..., Value]:
        @functools.wraps(function)
        def wrapper(**given: Any) -> Value:
            built = {
                name: builders[name](**{flag: given.pop(flag) for flag in flags})
                for name, flags in groups.items()
            }
            return function(**given, **built)

        own = signature(function).parameters
        _sign(wrapper, [flag for name, one in own.items() for flag in groups.get(name, {name: one}).values()])
        return wrapper

    return decorate


def declares(flags: Mapping[str, Any]) -> _Decorator:
    """Makes flags, None by default, of a function's `**keywords`. `flags` maps names to annotations."""

    def decorate(function: Callable[..., Value]) -> Callable[..., Value]:
        *own, _ = signature(function).parameters.values()
        declared = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in flags.items()
        ]
        _sign(function, [*own, *declared])
        return function

    return decorate


def text_flag(flag: str, metavar: str, help: str, panel: str, kind: Any = str) -> Any:
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel)]


def quantity_flags(options: Quantities, panel: str) -> dict[str, Any]:
    return {name: Annotated[float | None, quantity(*option, panel)] for name, option in options.items()}


def _sign(function: Callable[..., object], parameters: Iterable[Parameter]) -> None:
    # Typer reads both the signature and the annotations.
    named = [one.replace(kind=Parameter.KEYWORD_ONLY) for one in parameters]
    made = vars(function)["__signature__"] = Signature(named)
    function.__annotations__ = {name: one.annotation for name, one in made.parameters.items()}
