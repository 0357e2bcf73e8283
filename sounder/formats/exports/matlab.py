"""MAT version 5: a column vector for each column."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
from numpy.typing import NDArray

from sounder.formats.exports.rows import Rows, is_text

_HEADER = b"MATLAB 5.0 MAT-file, written by sounder"
SIGNATURE = re.compile(rb"\A" + re.escape(_HEADER))
LARGEST_VARIABLE_BYTES = 2**31 - 2**24

_HEADER_BYTES = 116
_LONGEST_STEM = 50  # MATLAB allows 63 characters, and a suffix may follow
_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor|persistent"
    "|return|spmd|switch|try|while"
)


def write_mat(path: Path, rows: Rows, cells: Mapping[str, Iterable[NDArray[Any]]] | None = None) -> None:
    """Text becomes numbers from 1 into `NAME_names`. `columns` pairs each variable with its heading."""
    variables: dict[str, Any] = {name: _cell(arrays) for name, arrays in (cells or {}).items()}
    variables["about"] = json.dumps(rows.about)
    variables["columns"] = pairs = np.empty((len(rows.columns), 2), object)
    for number, (heading, column) in enumerate(rows.whole().items()):
        name = _variable("utc_s" if column.dtype.kind == "M" else heading, number, variables)
        pairs[number] = name, heading
        if is_text(column):
            codes, labels = pd.factorize(column.fillna(""))
            variables[name], variables[f"{name}_names"] = codes + 1.0, _cell(labels)
        elif column.dtype.kind == "M":
            variables[name] = (column - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
        else:
            variables[name] = column.to_numpy(bool if column.dtype == bool else float, na_value=np.nan)
    with path.open("wb") as file:
        scipy.io.savemat(file, variables, oned_as="column", do_compression=not cells)
        file.seek(0)
        file.write(_HEADER.ljust(_HEADER_BYTES))


def _cell(items: Iterable[Any]) -> NDArray[np.object_]:
    return np.fromiter(items, object)


def _variable(heading: str, number: int, taken: Mapping[str, Any]) -> str:
    letters = unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode()
    name = re.sub(r"\W+", "_", letters).strip("_")[:_LONGEST_STEM]
    if not name[:1].isalpha() or _KEYWORDS.fullmatch(name):
        name = f"column{number + 1}_{name}"[:_LONGEST_STEM].rstrip("_")
    while name in taken or f"{name}_names" in taken:
        name += f"_{number + 1}"
    return name
