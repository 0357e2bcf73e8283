"""Whether a file's numbers came from the simulator, which every page and figure must then say."""

from pathlib import Path

from sounder.errors import InputError
from sounder.formats.exports import delimited, sigmf
from sounder.store import is_recording, open_recording

SIMULATED = "Simulated data, not a measurement."
_SNIFFED_BYTES = 1 << 16


def is_simulated(path: Path) -> bool:
    """True of a simulated recording, and of its exports that sounder can read again."""
    try:
        if is_recording(path):
            with open_recording(path) as recording:
                return any(run.setup.simulated for run in recording.runs)
        is_iq = path.suffix.lower() in sigmf.SUFFIXES
        with (sigmf.sigmf_paths(path)[0] if is_iq else path).open("rb") as file:
            start = file.read(_SNIFFED_BYTES)
    except (InputError, OSError):
        return False  # nothing of such a file is shown
    return sigmf.says_simulated(start) if is_iq else delimited.says_simulated(start)
