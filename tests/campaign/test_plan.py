import re

import pytest

from instruments.registry import driver_names
from sounder.campaign import load_campaign, parse_campaign, template
from tests.campaign.plans import contents, edited, without_table


def test_quantities_become_si_and_db():
    text = edited(
        "drive",
        ('"8 GHz"', '"8.000000123GHz"'),
        ('power = "0 dBm"', 'power = "10 W"'),
        ('"5 dBm"', '"40 dBm"'),
        ('"10 dBi"', '"8 dBd"'),
        ('"0 ms"', '"120 ms"'),
    )
    campaign = parse_campaign(text)
    assert campaign.frequency_hz == 8_000_000_123
    assert campaign.transmitter.eirp_dbm == pytest.approx(40 + 30 - 2 + 10.15)
    assert campaign.receiver.gain_db == 3 - 2 + 50
    assert campaign.gps.latency_s == 0.12


@pytest.mark.parametrize(
    ("name", "old", "new", "told"),
    [
        ("drive", "frequency =", "frequncy =", ["frequncy", "did you mean frequency?"]),
        ("drive", "lna_gain", "lna_gain_db", ["receiver.lna_gain_db", "did you mean lna_gain?"]),
        ("drive", "baud", "colour", ["gps.colour", "address, baud"]),
        ("drive", "[receiver]", "[reciever]", ["did you mean receiver?"]),
        ("drive", '"8 GHz"', '"8 dBm"', ["frequency", "dBm is not a unit of frequency"]),
        ("drive", '"8 GHz"', "8e9", ["frequency", "has no unit"]),
        ("drive", '"8 GHz"', "8 GHz", ["line 8", "in quotes"]),
        ("drive", '"8 GHz"', "“8 GHz”", ["line 8", "straight quotes"]),
        ("drive", "lat = 35.135", "lat = 35.135N", ["line 26", "one number in degrees"]),
        ("drive", "= true", "= True", ["'auto_range = True'", "small letters"]),
        ("drive", "= 3001", "= 3,001", ["thousands"]),
        ("drive", "cable_loss", "cable loss", ["with _"]),
        ("drive", '"9 m"', '"9 m', ["close its quotes"]),
        ("mountain", '"manual"', "manual", ["text in quotes"]),
        ("indoor", '[[points]]\nname = "C2"', 'name = "C2"', ["given twice", "[[points]]"]),
        ("drive", "frequency = ", "frequency =\xa0", ["line 8", "no-break"]),
        ("drive", '"8 GHz"', '"-8 GHz"', ["frequency", "greater than 0"]),
        ("drive", '"10 dBi"', '"10 dB"', ["transmitter.antenna_gain", "dBi, dBd"]),
        ("drive", '"2 dB"', '"-2 dB"', ["transmitter.cable_loss", "or equal to 0"]),
        ("drive", 'power = "0 dBm"', 'power = "1 W"', ["30 dBm", "above the power_limit"]),
        ("drive", "power_limit", "# power_limit", ["transmitter.power_limit", "missing"]),
        ("drive", "lat = 35.135", "lat = 129.06", ["transmitter.lat", "90"]),
        ("drive", "lat = 35.135", "lat = nan", ["transmitter.lat"]),
        ("drive", "lon =", "# lon =", ["both lat and lon"]),
        ("drive", "points = 3001", "points = true", ["cw.points", "whole number"]),
        ("drive", "[cw]", "[[cw]]", ["cw", "must be a table"]),
        ("drive", "shadowing =", "shadowng =", ["sim.shadowng", "did you mean shadowing?"]),
        ("drive", 'at = "generator"', 'at = "amplifier"', ["gives 30 dBm", "5 dBm after the amplifier"]),
        ("drive", 'at = "generator"', 'at = "EIRP"', ["gives 38 dBm", "5 dBm as EIRP"]),
        ("drive", "power_limit_at", "# power_limit_at", ["power_limit_at", "before or after"]),
        ("drive", '= "8 GHz"', '= ["8 GHz", "8.0001 GHz"]', ["frequency", "told apart"]),
        ("drive", "# horizontal_b", "horizontal_b", ["transmitter", "azimuth"]),
        ("drive", "# tilt", 'pattern = "none.msi"\n#', ["transmitter.pattern", "none.msi"]),
        ("drive", "= true", '= "yes"', ["receiver.auto_range", "true or false"]),
        ("drive", "[cw]", '[cw]\ntracking_span = "10 MHz"', ["cw", "between points"]),
        ("rural", '= "850 MHz" ', '= ["850 MHz", "900 MHz"] ', ["remote", "one frequency"]),
        ("indoor", '"C2"', '"C1"', ["'C1' is used twice"]),
        ("indoor", '"8 m"', "8", ["points.x (in point 2)", "no unit"]),
        ("indoor", "lna_gain", 'attenuation = "10 dB"\nlna_gain', ["receiver.attenuation", "cable_loss"]),
        ("rural", "[transmitter.gps]", '[transmitter.gps]\nmax_speed = "9 km/h"', ["max_speed", "unknown"]),
        ("drive", "# level_floor", "floor", ["receiver.floor", "level_floor?"]),
        ("indoor", "floor = 5", "", ["'C1' has a floor", "[transmitter]"]),
        ("indoor", "floor_height", "# floor_height", ["'F4-1'", "floor_height"]),
        ("indoor", '"4 mV"', '"20 dB"', ["scope.range", "voltage"]),
        ("indoor", '"50 kS/s"', '"10 kS/s"', ["scope", "twice slip_rate"]),
        ("wideband", "order = 9", "order = 21", ["pn.order", "20"]),
        ("wideband", "order = 9", "taps = [9, 3]", ["pn.taps"]),
        ("wideband", "order = 9", "order = 9\ntaps = [9, 5]", ["either order"]),
        ("wideband", '"rrc:0.25"', '"gauss"', ["pn.pulse", "rect"]),
    ],
)
def test_a_mistake_gets_one_message_and_changes_no_file(cli, tmp_path, name, old, new, told):
    plan = tmp_path / "plan.toml"
    plan.write_text(edited(name, (old, new)), encoding="utf-8")
    before = contents(tmp_path)
    message = cli("run", plan, "--sim", "--duration", "1s", "--out", tmp_path / "day.h5").refusal()
    assert message.count("\n") == 1
    for part in (str(plan), *told):
        assert part in message
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (b"", "is empty"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0\1", "not a text file"),
        (b"distance,loss\n1,2\n", "not valid TOML"),
        (without_table(template("drive"), "cw").encode(), "either a [cw] table"),
        (b'name = "Li\xe8ge \\x"\n', "save it as UTF-8"),
    ],
    ids=["empty", "hdf5", "csv", "no measurement", "code page"],
)
def test_a_file_that_is_no_campaign_is_refused(cli, tmp_path, content, told):
    (tmp_path / "plan.toml").write_bytes(content)
    assert told in cli("run", tmp_path / "plan.toml", "--sim", "--out", tmp_path / "day.h5").refusal()
    assert contents(tmp_path) == {"plan.toml": content}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp949"])
def test_a_campaign_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = edited("drive", ("8 GHz drive test", "부산 시내 측정"))
    (tmp_path / "plan.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_campaign(tmp_path / "plan.toml").model_dump() == parse_campaign(text).model_dump()


@pytest.mark.parametrize("name", ["drive", "rural", "mountain", "indoor", "wideband"])
def test_templates_address_only_loopback_and_their_commented_keys_are_real(cli, tmp_path, name):
    assert cli("init", name, tmp_path / "plan.toml", "--json").json["template"] == name
    campaign = load_campaign(tmp_path / "plan.toml")
    for end in (campaign.transmitter, campaign.receiver, campaign.gps, campaign.transmitter.gps):
        assert end is None or re.match(r"(TCPIP0::|socket://)127\.0\.0\.1:|$", end.address)
    uncommented = parse_campaign(re.sub(r"(?m)^# (\w+ = |\[gps\])", r"\1", campaign.text))
    assert uncommented.receiver.driver in driver_names()


def test_a_calibration_that_would_saturate_the_receiver_is_a_warning():
    assert parse_campaign(template("wideband")).warnings == ()
    (warning,) = parse_campaign(edited("wideband", ('"70 dB"', '"10 dB"'))).warnings
    assert "puts 8 dBm into the receiver" in warning


def test_init_overwrites_nothing(cli, tmp_path):
    (tmp_path / "plan.toml").write_text("mine")
    assert "already exists" in cli("init", "drive", tmp_path / "plan.toml").refusal()
    assert (
        "drive, indoor, mountain, rural, wideband" in cli("init", "drve", tmp_path / "other.toml").refusal()
    )
    assert "does not exist" in cli("init", "drive", tmp_path / "no" / "plan.toml").refusal()
    assert contents(tmp_path) == {"plan.toml": b"mine"}
