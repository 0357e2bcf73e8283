import json
import time
from collections import Counter
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.gnss.epochs import decode
from instruments.gnss.framing import Framer
from instruments.roles import Sentence
from tests.instruments.mocks import nmea

LOGS = [
    *("april6_2019.log", "bt451.log", "gp-320fw-2019-04-07-coldboot.log", "hemi.log", "magellan-ec10.log"),
    *("mtk-3301.log", "nmea-rtk.log", "skytraq-dgps.log", "ublox-zed-f9p-nmea.log", "ublox-zed-f9r.log"),
    "NmeaSampleData.txt",
]


def gga(time="081502", lat="3508.1000,N", lon="12903.6000,E", quality=2):
    return f"GPGGA,{time},{lat},{lon},{quality},09,0.9,12.0,M,26.0,M,3.0,0120"


def rmc(time="081502", day="020326", status="A", mode="A"):
    return f"GPRMC,{time},{status},3508.1000,N,12903.6000,E,10.0,45.0,{day},,,{mode}"


def read(*bodies):
    return decode(Framer().feed("".join(map(nmea, bodies))))


def unix(text):
    return datetime.fromisoformat(text + "Z").timestamp()


@pytest.mark.parametrize("name", LOGS)
def test_real_logs(shared, cli, name):
    expectations = json.loads((shared / "data/nmea/expected.json").read_text())
    assert sorted(expectations) == sorted(LOGS)
    expected = expectations[name]
    fixes = cli("gps", shared / "data/nmea" / name, "--json").json["fixes"]
    assert len(fixes) == expected["epochs"]
    for fix, want in ((fixes[0], expected["first"]), (fixes[-1], expected["last"])):
        assert fix["time"].endswith(f"T{want['utc']}Z")
        assert (fix["lat"], fix["lon"]) == pytest.approx((want["lat"], want["lon"]), abs=1e-8)
        if (want["rmc_date"] or "").isdigit():
            assert datetime.fromisoformat(fix["time"]).strftime("%d%m%y") == want["rmc_date"]
    from_gga = Counter(str(fix["quality"]) for fix in fixes if fix["satellites"] is not None)
    assert from_gga == {key: count for key, count in expected["gga_quality_counts"].items() if key != "0"}


def test_a_dgps_fix_with_whole_seconds():
    (fix,) = read(gga()).fixes
    assert (fix.lat, fix.lon) == pytest.approx((35.135, 129.06), abs=1e-12)
    assert (fix.time_of_day_s, fix.quality, fix.correction_age_s, fix.altitude_m) == (29702, 2, 3, 12)


@pytest.mark.parametrize(
    "bodies",
    [
        ["GPGGA,,,,,,0,00,99.99,,,,,,"],
        [gga(quality=0)],
        [rmc(status="V")],
        [rmc(mode="N")],
        ["PGRMC,081502,A,3508.1000,N,12903.6000,E,10.0,45.0,020326,,,A"],
    ],
)
def test_no_fix_is_no_position(bodies):
    assert read(*bodies).fixes == ()


@pytest.mark.parametrize(
    ("bodies", "reason"),
    [
        ([gga(lat=",", lon=",")], "impossible position"),
        ([gga(lat="0000.0000,N", lon="00000.0000,E")], "impossible position"),
        ([gga(lat="3568.1000,N")], "impossible position"),
        ([gga(lat="9108.1000,N")], "impossible position"),
        ([gga(lat="35.135,N")], "impossible position"),
        ([gga(lat="3508.1000,")], "impossible position"),
        ([gga(time="251502")], "impossible time"),
        ([gga(time="235960")], "leap second"),
        ([rmc(), gga(quality=6)], "dead reckoning"),
        ([rmc(mode="E")], "dead reckoning"),
    ],
)
def test_what_is_skipped_is_counted(bodies, reason):
    result = read(*bodies)
    assert result.fixes == ()
    assert [reason in warning and warning.endswith(": 1") for warning in result.warnings] == [True]


def test_a_damaged_sentence_is_skipped_and_counted():
    result = decode([Sentence(nmea(gga()).replace("3508", "3509").strip()), Sentence("$" + gga())])
    assert result.fixes == ()
    assert result.warnings == (
        "sentences skipped for a wrong checksum: 1",
        "sentences skipped for having no checksum: 1",
    )


def test_a_latitude_with_one_digit_too_many():
    assert read(gga(lat="01230.0000000,S")).fixes[0].lat == -12.5


def test_all_sentences_of_an_epoch_make_one_fix():
    (fix,) = read(
        gga(),
        "GLGSA,A,3,82,66,81,,,,,,,,,,1.5,0.8,1.2,2",
        "GAVTG,54.7,T,34.4,M,36.0,N,66.7,K,D",
        "GBGST,081502.00,1.0,,,,0.3,0.4,1.0",
        "GNZDA,081502.00,02,03,2026,00,00",
    ).fixes
    assert (fix.pdop, fix.hdop, fix.vdop, fix.accuracy_m, fix.course_deg) == (1.5, 0.9, 1.2, 0.5, 54.7)
    assert (fix.speed_mps, fix.utc_s) == (pytest.approx(18.52), unix("2026-03-02T08:15:02"))


def test_a_fast_receiver_that_states_whole_seconds_gives_the_place_at_the_second():
    moving = [gga(lat=f"3508.1{fifth * 32:03d},N") for fifth in range(5)]  # 30 m/s, at 5 Hz
    (fix,) = read(gga(quality=0), *moving, gga(quality=0)).fixes
    assert fix.lat == pytest.approx(35.135, abs=1e-12)


@pytest.mark.parametrize(("datum", "warnings"), [("W84", 0), ("999", 1), ("TOY", 1)])
def test_another_datum_is_not_passed_off_as_wgs84(datum, warnings):
    statement = f"GPDTM,{datum},,0.18,S,0.14,E,-47.7,W84"
    result = read(statement, rmc(), statement, rmc("081503"))
    assert len(result.fixes) == 2
    assert [datum in warning for warning in result.warnings] == [True] * warnings


def test_long_sentences_any_talker_lower_case_and_binary_frames():
    rtk = nmea("GNGGA,133901.20,4134.50180330,N,09345.03586755,W,4,19,0.7,280.82900,M,-31.44200,M,17.2,0009")
    assert len(rtk.strip()) == 95
    assert rtk[-4:].lower() != rtk[-4:]
    stream = "\xb5b\x01$\x00*$G\xd3" + rtk[:-4] + rtk[-4:-2].lower() + "\xd3\x00$" + nmea(gga("133902"))
    assert [fix.quality for fix in decode(Framer().feed(stream)).fixes] == [4, 2]


@pytest.mark.parametrize(
    ("bodies", "times"),
    [
        ([rmc("000000.00"), gga("235959.50")], ["03-02T00:00:00", "03-01T23:59:59.5"]),
        ([rmc("235959", "010326"), gga("000000")], ["03-01T23:59:59", "03-02T00:00:00"]),
        ([gga("235959"), rmc("000000")], ["03-01T23:59:59", "03-02T00:00:00"]),
        ([rmc("235959", "010326"), rmc("000000", "010326")], ["03-01T23:59:59", "03-02T00:00:00"]),
        ([rmc("120000", "010326"), rmc("120000")], ["03-01T12:00:00", "03-02T12:00:00"]),
        ([rmc("120000"), rmc("120001"), gga("120000"), gga("120001")], ["03-02T12:00:00", "03-02T12:00:01"]),
        ([rmc("115959", "060180", "V"), gga("120000"), rmc("120001")], ["03-02T12:00:00", "03-02T12:00:01"]),
        ([rmc("120000"), rmc("120001", "170706")], ["03-02T12:00:00", "03-02T12:00:01"]),
    ],
)
def test_dates(bodies, times):
    assert [fix.utc_s for fix in read(*bodies).fixes] == [unix("2026-" + each) for each in times]


def test_a_log_with_no_date_invents_none(tmp_path, cli):
    (tmp_path / "a.log").write_text(nmea(gga()))
    result = cli("gps", tmp_path / "a.log", "--json").json
    assert (result["fixes"][0]["time"], result["fixes"][0]["utc_s"]) == ("08:15:02.000Z", None)
    assert "only a time of day" in result["warnings"][0]


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be changed here")
@pytest.mark.parametrize("zone", ["KST-9", "PST8"])
def test_the_laptops_zone_changes_nothing(tmp_path, cli, monkeypatch, zone):
    (tmp_path / "a.log").write_text(nmea(rmc()))
    with monkeypatch.context() as patch:
        patch.setenv("TZ", zone)
        time.tzset()
        outcome = cli("gps", tmp_path / "a.log", "--json")
    time.tzset()
    assert outcome.json["fixes"][0]["time"] == "2026-03-02T08:15:02.000Z"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp949"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_logs_as_people_save_them(tmp_path, cli, encoding, ending):
    lines = [f"# 부산, 예: {nmea(rmc('010101'))}", f"17:15:02 {nmea(rmc())}", nmea(gga("081503"))]
    (tmp_path / "a.log").write_bytes(ending.join(map(str.strip, lines)).encode(encoding))
    outcome = cli("gps", tmp_path / "a.log")
    assert [line.split()[:3] for line in outcome.out.splitlines()[1:]] == [
        [f"2026-03-02T08:15:0{second}.000Z", "35.13500000", "129.06000000"] for second in (2, 3)
    ]


@pytest.mark.parametrize("content", [None, b"", b"distance,loss\n1,2\n", b"$" * 200_000], ids=range(4))
def test_what_is_not_a_log_is_refused(tmp_path, cli, content):
    if content is not None:
        (tmp_path / "a.log").write_bytes(content)
    assert "a.log" in cli("gps", tmp_path / "a.log").refusal()


@given(st.binary(max_size=40), st.integers(1, 90))
def test_sentences_survive_any_junk_and_any_split(junk, size):
    sent = [nmea(rmc()).strip(), nmea(gga()).strip()]
    stream = junk.decode("latin-1").join(["", *sent, "\n"])
    framer = Framer()
    found = [each for at in range(0, len(stream), size) for each in framer.feed(stream[at : at + size], at)]
    stamps = {each.text: each.monotonic_s for each in found if each.text in sent}
    assert stamps == {text: stream.index(text) // size * size for text in sent}


@given(
    st.sampled_from([gga(), rmc(), "GPZDA,081502,02,03,2026,,", "GPGST,081502,1,,,,1,1,1", "GPGSA,A,3,1.0"]),
    st.integers(1, 12),
    st.text("0123456789.-eEnaNSW, ", max_size=14),
)
def test_any_field_gives_a_real_place_or_none(body, index, text):
    fields = body.split(",")
    fields[index : index + 1] = [text]
    result = read(",".join(fields), gga("081503"))
    assert 1 <= len(result.fixes) <= 2
    assert all(abs(fix.lat) <= 90 and abs(fix.lon) <= 180 for fix in result.fixes)
