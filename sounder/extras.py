"""Libraries that come with an optional extra."""

import importlib
from types import ModuleType

from sounder.errors import InputError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which command installs the `extra` that `purpose` needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module}, which cannot be loaded ({error}); "
            f'in sounder\'s source folder, run: pip install ".[{extra}]"'
        ) from error
