"""A long recording is averaged piece by piece, to the same result as when it is read whole."""

from dataclasses import replace

import numpy as np
import pytest

from sounder.errors import InputError
from sounder.pathloss import Filters, Link, LoadOptions, Mounting, fit_path_loss
from sounder.pathloss.sources import pieces
from sounder.store import Recording
from sounder.store.records import Fix, Levels, Mark
from sounder.store.writer import Writer
from tests.pathloss import drives
from tests.pathloss.test_recordings import SETUP, StoppedClock, assert_truth, drive, record

PIECE = 2500


def troubled():
    """Two frequencies and two areas, with overloads and 30 s in a tunnel."""

    def change(second, sweep):
        return replace(sweep, frequency_hz=1e9 + 1e6 * (second % 2), overload=second % 7 == 0)

    yield Mark(monotonic_s=0, text="town", kind="area")
    for each in drive(change):
        if not (isinstance(each, Fix) and 24 < each.monotonic_s < 55):
            yield each
        if isinstance(each, Levels) and each.monotonic_s == 69:
            yield Mark(monotonic_s=70, text="fields", kind="area")


def both_ways(path, options, monkeypatch):
    whole = fit_path_loss(path, options=options)
    sizes, levels = [], Recording.levels

    def counted(*arguments, **keywords):
        sizes.append(len(frame := levels(*arguments, **keywords)))
        return frame

    monkeypatch.setattr(Recording, "levels", counted)
    monkeypatch.setattr(pieces, "PIECE_SAMPLES", PIECE)
    return whole, fit_path_loss(path, options=options), sizes


def test_no_more_than_a_piece_is_held_and_the_truth_comes_back(tmp_path, monkeypatch):
    whole, pieced, sizes = both_ways(record(tmp_path / "r.h5", drive()), LoadOptions(), monkeypatch)
    assert sizes == [PIECE] * 4
    assert_truth(pieced.groups[0])
    assert pieced.groups[0].measurements.link == whole.groups[0].measurements.link
    assert pieced.groups[0].fading.depth_db == pytest.approx(whole.groups[0].fading.depth_db, abs=1)
    assert pieced.groups[0].points == whole.groups[0].points  # no mean is cut in two


def test_a_stop_that_fills_many_pieces_still_weighs_nothing(tmp_path, monkeypatch):
    """The van stands for the first 40 s, in a fade of 25 dB."""

    def parked(each):
        if each.monotonic_s >= 40 + isinstance(each, Fix):
            return each
        if isinstance(each, Fix):
            return replace(each, lat=drives.degrees(0.0, 450)[0])
        return replace(each, level_dbm=np.full(100, -84.6))

    path = record(tmp_path / "r.h5", map(parked, drive()))
    whole = fit_path_loss(path).groups[0]
    monkeypatch.setattr(pieces, "PIECE_SAMPLES", 500)
    pieced = fit_path_loss(path).groups[0]
    assert pieced.points == pytest.approx(whole.points, abs=1)
    assert pieced.fits.floating.exponent == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize(
    "options",
    [
        LoadOptions(),
        LoadOptions(by=("area",)),
        LoadOptions(filters=Filters(only={"area": ("fields",)}, max_distance_m=1000)),
        LoadOptions(link=Link(tx_antenna=Mounting(horizontal_beamwidth_deg=90, azimuth_deg=20))),
    ],
)
def test_groups_drops_and_losses_are_those_of_the_whole(tmp_path, monkeypatch, options):
    whole, pieced, sizes = both_ways(record(tmp_path / "r.h5", troubled()), options, monkeypatch)
    assert max(sizes) < 6000
    assert [group.name for group in pieced.groups] == [group.name for group in whole.groups]
    for ours, theirs in zip(pieced.groups, whole.groups, strict=True):
        assert ours.dropped == theirs.dropped != {}
        told = [{text for text in group.warnings if " dropped, " in text} for group in (ours, theirs)]
        assert told[0] == told[1] != set()
        middle_m = theirs.measurements.distance_m.mean()
        expected_db = theirs.fits.floating.loss_db(middle_m)
        assert ours.fits.floating.loss_db(middle_m) == pytest.approx(expected_db, abs=0.5)


def test_each_run_keeps_its_own_link_across_pieces(tmp_path, monkeypatch):
    path = record(tmp_path / "r.h5", drive())
    padded = replace(SETUP, receiver=replace(SETUP.receiver, cable_loss_db=21))
    with Writer(path, padded, clock=StoppedClock(), resume=True) as writer:
        for each in drive(lambda _, sweep: replace(sweep, level_dbm=sweep.level_dbm - 20)):
            writer.append(replace(each, utc_s=each.utc_s + 200) if isinstance(each, Fix) else each)
    monkeypatch.setattr(pieces, "PIECE_SAMPLES", 7000)
    assert_truth(fit_path_loss(path).groups[0])


def test_a_label_that_no_piece_has_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_SAMPLES", PIECE)
    options = LoadOptions(filters=Filters(only={"area": ("harbour",)}))
    with pytest.raises(InputError, match="'fields', 'town'"):
        fit_path_loss(record(tmp_path / "r.h5", troubled()), options=options)


def test_a_separate_track_is_joined_piece_by_piece(tmp_path, monkeypatch):
    """The laptop had no GPS and ran 7 s slow, and the log starts late."""
    path = record(tmp_path / "r.h5", (each for each in drive() if isinstance(each, Levels)))
    fixes = [each for each in drive() if isinstance(each, Fix) and each.monotonic_s >= 30]
    rows = "".join(f"{fix.utc_s + 7},{fix.lat},{fix.lon}\n" for fix in fixes)
    (tmp_path / "track.csv").write_text("time,lat,lon\n" + rows)
    options = LoadOptions(track=tmp_path / "track.csv", time_offset_s=-7)
    whole, pieced, sizes = both_ways(path, options, monkeypatch)
    assert len(sizes) == 3
    for result in (whole, pieced):
        [group] = result.groups
        assert group.dropped == {"no position": 3000}
        assert group.fits.floating.loss_db(600) == pytest.approx(40 + 30 * np.log10(600), abs=0.3)
        assert "30 of 100 sweeps lie outside" in " ".join(result.warnings)
