"""Rohde & Schwarz SMB and SMA generators, and the SMBV and SMW with their ARB."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instruments.driver import merged
from instruments.generators.scpi import SignalGenerator
from instruments.generators.waveform import FULL_SCALE, interleaved_int16
from instruments.roles import Applied, ArbGenerator, Generator
from instruments.settings import REFERENCE, Number, Switch, Table

_ARB: Table = {"sample_rate_hz": Number("BB:ARB:CLOC"), "arb": Switch("BB:ARB:STAT")}
_WAVEFORM = "'/var/user/sounder.wv'"


class RsSmb(SignalGenerator):
    name = "rs-smb"
    models = r"SM[AB]100[AB]"
    chains_queries = True
    setup = ("UNIT:POW DBM",)
    settings: ClassVar[Table] = {
        "frequency_hz": Number("SOUR:FREQ"),
        "power_dbm": Number("SOUR:POW:POW"),  # at the connector: SOUR:POW includes the level offset
        "frequency_reference": REFERENCE,
    }
    output = Switch("OUTP:STAT")


class RsSmw(RsSmb):
    name = "rs-smw"
    models = r"SMBV100[AB]|SMW200A"
    roles = (Generator, ArbGenerator)

    def configure_arb(
        self, frequency_hz: float, power_dbm: float, waveform: ArrayLike, sample_rate_hz: float
    ) -> Applied:
        words = interleaved_int16(waveform, min_samples=512, multiple_of=2)
        wanted = {"frequency_hz": frequency_hz, "power_dbm": power_dbm, "sample_rate_hz": sample_rate_hz}
        self._begin(wanted)
        warnings = self._upload(f"MMEM:DATA {_WAVEFORM},", _wv_file(words, sample_rate_hz))
        warnings += self._do_slowly(f"BB:ARB:WAV:SEL {_WAVEFORM}")
        upload = Applied({"waveform_samples": len(words) // 2}, tuple(warnings))
        return merged(upload, self._finish((_ARB, {**wanted, "arb": True}), (self.settings, wanted)))


def _wv_file(words: NDArray[np.int16], sample_rate_hz: float) -> bytes:
    # The generator sets the mean power from these offsets, in dB below full scale.
    power = np.square(words.reshape(-1, 2) / FULL_SCALE).sum(axis=1)
    rms_db, peak_db = (max(0.0, -10 * math.log10(each)) for each in (power.mean(), power.max()))
    tags = f"{{TYPE: SMU-WV,0}}{{CLOCK: {sample_rate_hz:.15g}}}{{LEVEL OFFS: {rms_db:.6f},{peak_db:.6f}}}"
    tags += f"{{SAMPLES: {len(power)}}}"  # optional in the manual, but R&S's RsWaveform reads none without it
    return f"{tags}{{WAVEFORM-{words.nbytes + 1}:#".encode() + words.astype("<i2").tobytes() + b"}"
