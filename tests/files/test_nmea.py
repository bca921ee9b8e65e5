import numpy as np
import pytest

import mvcp
from tests.files.helpers import NMEA_TIME, gga, rmc, sentence

PLACE = (48 + 7.038 / 60, 11 + 31 / 60)


@pytest.fixture
def fixes(read):
    """The fixes of some sentences, about a point on the ellipsoid below the default place."""
    return lambda text: read(car_nmea=text, origin=(*PLACE, 0)).fixes


def test_height_is_altitude_plus_separation(fixes):
    fix = fixes(gga(altitude="1000", separation="50") + rmc())
    assert [fix[axis][0] for axis in "xyz"] == pytest.approx([0, 0, 1050], abs=1e-6)
    assert (fix["time"].tolist(), fix["vehicle"].tolist()) == ([NMEA_TIME], ["car"])


def test_no_separation_gives_a_warning(fixes):
    with pytest.warns(UserWarning, match="no geoid separation"):
        assert fixes(gga(separation=""))["z"][0] == pytest.approx(1000)


def test_no_altitude_is_a_horizontal_fix(fixes):
    fix = fixes(gga(altitude="", separation=""))
    assert np.isnan(fix["z"][0])
    assert fix["x"][0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("place", [",,,", "0000.0000,N,00000.0000,E", "4807.0380,N,01131.0000,E"])
def test_quality_0_is_no_fix(read, place):
    log = read(car_nmea=gga("092959.00", quality=0, place=place) + gga())
    assert len(log.fixes["time"]) == 1
    assert log._dropped["fixes"] == {"no fix": 1}


def test_without_gst_sigma_comes_from_hdop_and_quality(fixes):
    kinds = [(1, "1.0"), (1, "3.0"), (2, "1.0"), (5, "1.0"), (4, "1.0")]
    fix = fixes("".join(gga(f"09300{n}.00", *kind) for n, kind in enumerate(kinds)))
    single, poor, differential, floating, rtk = fix["sigma_x"]
    assert poor == 3 * single
    assert single > differential > floating > 0.05 > rtk
    assert (fix["sigma_z"] > fix["sigma_x"]).all()


def test_gst_gives_latitude_before_longitude(fixes):
    fix = fixes(gga() + sentence("GNGST,093000.00,1.0,,,,0.3,0.5,0.9"))
    assert [fix[f"sigma_{axis}"][0] for axis in "xyz"] == [0.5, 0.3, 0.9]


def test_south_and_west(read):
    log = read(car_nmea=gga(place="3330.0000,S,07045.0000,W"))
    assert log.origin == pytest.approx((-33.5, -70.75, 1050))


@pytest.mark.parametrize("talker", ["GN", "GL", "GA", "GB", "BD"])
def test_any_talker(fixes, talker):
    assert fixes(gga(talker=talker) + rmc(talker=talker))["time"].tolist() == [NMEA_TIME]


@pytest.mark.parametrize(
    "form", ["NMEA,{},1706693400561\n", "09:30:1.0 {}\n", "\xb5b\x01\x07{}\r\n"]
)
def test_prefixed_lines(fixes, form):
    text = "".join(form.format(line.strip()) for line in (gga(), rmc()))
    assert fixes(text.encode("latin-1"))["time"].tolist() == [NMEA_TIME]


def test_an_epoch_logged_twice_counts_once(read):
    log = read(car_nmea=gga() * 3 + gga("093001.00"))
    assert len(log.fixes["time"]) == 2
    assert log._dropped["fixes"] == {"repeated": 2}


def test_rmc_alone_gives_horizontal_fixes(fixes):
    fix = fixes(rmc())
    assert fix["time"].tolist() == [NMEA_TIME]
    assert np.isnan(fix["z"][0])


def test_bad_checksums_are_counted(read):
    with pytest.warns(UserWarning, match="car.nmea, line 2: bad checksum; 1 such sentence"):
        log = read(car_nmea=gga() + gga("093001.00").replace("4807", "4907"))
    assert len(log.fixes["time"]) == 1
    assert log._dropped["fixes"] == {"bad checksum": 1}


def test_a_last_sentence_cut_short(fixes):
    with pytest.warns(UserWarning, match="line 2: the last line is cut short"):
        assert len(fixes(gga() + gga("093001.00")[:50])["time"]) == 1


@pytest.mark.parametrize("dated", [(), (0,), (2,), (0, 1, 2)])
def test_time_keeps_rising_past_midnight(fixes, dated):
    epochs = [("235959.50", "311223"), ("000000.00", "010124"), ("000001.25", "010124")]
    text = "".join(gga(t) + rmc(t, day) * (n in dated) for n, (t, day) in enumerate(epochs))
    midnight = 1704067200 if dated else 86400
    assert (fixes(text)["time"] - midnight).tolist() == [-0.5, 0, 1.25]


def test_a_log_with_no_date_takes_that_of_the_ranges(read):
    log = read(car_nmea=gga(), ranges=f"time,from,to,range\n{NMEA_TIME + 1},car,van,5\n")
    assert log.fixes["time"].tolist() == [NMEA_TIME]


def test_a_file_with_no_positions(read):
    with pytest.raises(mvcp.InputError, match=r"car.nmea: there is no GGA"):
        read(car_nmea=sentence("GPVTG,0.0,T,,M,0.0,N,0.0,K,A"))
