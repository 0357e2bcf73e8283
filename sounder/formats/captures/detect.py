"""Choosing the reader from a file's content, and holding a file to what its name claims."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from sounder.errors import InputError
from sounder.files import HDF5_SIGNATURE
from sounder.formats.captures import sigmf
from sounder.formats.captures.arrays import paired_captures, read_mat, read_npy
from sounder.formats.captures.capture import Capture
from sounder.formats.captures.columns import read_columns
from sounder.formats.captures.hdf5 import read_hdf5
from sounder.formats.captures.raw import FORMAT_BY_SUFFIX, read_raw
from sounder.formats.captures.wav import is_wav, read_wav
from sounder.formats.text import decode

_SNIFFED_BYTES = 4096
_TEXT_SUFFIXES = (".txt", ".csv", ".tsv")
_CLAIMS = {".h5": "an HDF5", ".hdf5": "an HDF5", ".hdf": "an HDF5", ".npy": "a NumPy"}
_NOT_CAPTURES = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\x1f\x8b\x08": "a gzip archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff\xe0": "a picture",
    b"%PDF": "a PDF document",
    b"RIFF": "a media file",
    b"\x80\x04\x95": "a Python pickle, which is never loaded",
    b"\x80\x05\x95": "a Python pickle, which is never loaded",
    b"version https://git-lfs": "a Git LFS pointer",
}


def read_captures(
    path: Path, *, dataset: str | None = None, sample_format: str | None = None, across: bool = False
) -> Iterator[Capture]:
    """The captures in a SigMF, HDF5, MAT, NumPy, WAV, text or raw file. Each option applies where it can.

    `across` reads an array along its second longest axis.
    """
    start = _first_bytes(path)
    suffix = path.suffix.lower()
    if suffix in (sigmf.META, sigmf.DATA, sigmf.ARCHIVE):
        alone = suffix == sigmf.DATA and not path.with_suffix(sigmf.META).exists()
        return read_raw(path, sample_format) if alone and sample_format else sigmf.read_sigmf(path)
    # HDF5 may follow a block of the user's, as it does in MAT 7.3.
    if any(start.startswith(HDF5_SIGNATURE, offset) for offset in (0, 512, 1024, 2048)):
        return _one_or_pair(path, partial(read_hdf5, path, across=across), dataset)
    if start.startswith(b"MATLAB") or suffix == ".mat":
        return _one_or_pair(path, partial(read_mat, path, across=across), dataset)
    if start.startswith(b"\x93NUMPY"):
        return read_npy(path, across=across)
    if is_wav(start):
        return read_wav(path)
    if suffix in _CLAIMS:
        raise InputError(f"{path} is not {_CLAIMS[suffix]} file, despite its name; check where it came from")
    for signature, what in _NOT_CAPTURES.items():
        if start.startswith(signature) and not sample_format:
            raise InputError(f"{path} is {what}; give the samples as SigMF, raw IQ, WAV, text, HDF5 or MAT")
    is_text = _is_text(start)
    if suffix in _TEXT_SUFFIXES or (is_text and not sample_format and suffix not in FORMAT_BY_SUFFIX):
        return read_columns(path, dataset)
    if is_text and not sample_format:
        raise InputError(f"{path} holds text, despite its name; rename it to end in .txt")
    return read_raw(path, sample_format)


def _one_or_pair(
    path: Path, read: Callable[[str | None], Iterator[Capture]], dataset: str | None
) -> Iterator[Capture]:
    i, comma, q = (dataset or "").partition(",")
    return paired_captures(path, read(i.strip()), read(q.strip())) if comma else read(dataset)


def _first_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the captures in it, as in {path / '*.sigmf-meta'}")
    if not path.is_file():
        problem = "is not an ordinary file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}; give the name of a capture file")
    try:
        with path.open("rb") as file:
            start = file.read(_SNIFFED_BYTES)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check its permissions") from None
    if not start:
        raise InputError(f"{path} is empty; check that the capture was saved")
    return start


def _is_text(start: bytes) -> bool:
    try:
        text = decode(start, "").text
    except InputError:
        return False
    return bool(text) and sum(" " <= c <= "~" or c in "\t\n" for c in text) > 0.95 * len(text)
