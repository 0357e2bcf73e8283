"""The Rohde & Schwarz and HP generators, by what they put on the air."""

import numpy as np
import pytest

from sim.scpi.syntax import block
from sim.twins.catalog import GENERATORS
from tests.sim.helpers import ask, errors, still_world

TONE = 0.5 * np.exp(2j * np.pi * np.arange(1000) / 10)


def wv(iq=TONE, tags="{TYPE: SMU-WV,0}{CLOCK: 10e6}{LEVEL OFFS: 6.0206,6.0206}"):
    data = np.rint(iq.view(float) * 32767).astype("<i2").tobytes()
    return f"{tags}{{WAVEFORM-{len(data) + 1}:#".encode() + data + b"}"


def play(file):
    world = still_world()
    twin = GENERATORS["rs-smw"](world)
    ask(twin, b"MMEM:DATA '/var/user/x.wv'," + block(file))
    ask(twin, "POW -10;:BB:ARB:WAV:SEL '/var/user/x.wv';:BB:ARB:STAT 1;:OUTP 1")
    return twin, world.emission


def test_a_wv_file_plays_at_its_own_clock():
    twin, emission = play(wv())
    assert errors(twin) == []
    assert emission.offsets_hz[np.abs(emission.lines).argmax()] == 1e6
    assert emission.power_dbm == pytest.approx(-10, abs=0.001)


def test_a_wrong_level_tag_gives_a_wrong_power():
    _, emission = play(wv(tags="{TYPE: SMU-WV,0}{CLOCK: 10e6}{LEVEL OFFS: 0,0}"))
    assert emission.power_dbm == pytest.approx(-16.02, abs=0.01)


@pytest.mark.parametrize(
    "file",
    [
        wv(TONE[:500]),
        wv(np.full(1000, 1 + 1j)),
        wv(tags="{CLOCK: 10e6}{TYPE: SMU-WV,0}{LEVEL OFFS: 0,0}"),
        wv(tags="{TYPE: SMU-WV,0}{CLOCK: 10e6}"),
        wv()[:-5] + b"}",
    ],
    ids=["short", "outside the circle", "type not first", "no level tag", "wrong length"],
)
def test_a_bad_wv_file_is_refused(file):
    twin, emission = play(file)
    assert errors(twin) == [-224, -221]
    assert emission.lines.size == 1


def test_the_smb_shows_its_level_offset_and_has_no_arb():
    world = still_world()
    twin = GENERATORS["rs-smb"](world)
    assert ask(twin, "FREQ 1.1 GHz;:POW:OFFS 10;:POW 0;:OUTP 1;:FREQ?;:POW?;:POW:POW?") == "1100000000;0;-10"
    ask(twin, "POW 99;:BB:ARB:STAT 1")
    assert (world.emission.power_dbm, errors(twin)) == (-10, [-222, -113])


def test_the_8648_has_its_own_presets_replies_and_gaps():
    twin = GENERATORS["hp-8648"](still_world())
    assert [float(ask(twin, query)) for query in ("FREQ:CW?", "POW:AMPL?", "OUTP:STAT?")] == [100e6, -136, 0]
    assert ask(twin, "FREQ:CW 1718.000003 MHZ;CW?") == "+1.71800000000000E+009"
    assert ask(twin, "SYST:ERR?") == '+0,"No error; "'
    ask(twin, "OUTP:MOD 0")
    ask(twin, "FREQ:MODE CW")
    assert errors(twin) == [-113, -113]
