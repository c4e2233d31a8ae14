from datetime import UTC, datetime, timedelta

import pytest

from scheduler import zones
from scheduler.errors import Invalid
from scheduler.zones import find_zone, get_zone, localize, suggest_zones, wall_time


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Europe/Berlin", "Europe/Berlin"),
        (" america/NEW_york ", "America/New_York"),
        ("new york", "America/New_York"),
        ("São Paulo", "America/Sao_Paulo"),
        ("Mumbai", "Asia/Kolkata"),
        ("San Francisco", "America/Los_Angeles"),
        ("München", "Europe/Berlin"),
        ("Москва", "Europe/Moscow"),
        ("Japan", "Asia/Tokyo"),
        ("Pacific Standard Time", "America/Los_Angeles"),
        ("EST", "America/New_York"),
        ("gmt", "UTC"),
        ("UTC+0", "UTC"),
        ("utc+5:30", "UTC+05:30"),
        ("GMT-8", "UTC-08:00"),
        ("+0200", "UTC+02:00"),
        ("Etc/GMT-3", "Etc/GMT-3"),
    ],
)
def test_a_zone_is_found_by_what_people_call_it(text, name):
    assert find_zone(text) == name


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Europe/Berln", "Europe/Berlin"),
        ("Tokio", "Asia/Tokyo"),
        ("IST", "Asia/Kolkata, Asia/Jerusalem or Europe/Dublin"),
        ("UTC+25", "UTC+25"),
        ("", "don't know"),
    ],
)
def test_a_refusal_names_the_near_misses(text, named):
    with pytest.raises(Invalid) as refusal:
        find_zone(text)
    assert named in refusal.value.message
    assert refusal.value.field == "zone"
    assert get_zone(refusal.value.example)


def test_every_listed_name_leads_to_a_zone_that_exists():
    listed = {*zones._ABBREVIATED, *zones._PLACES}
    assert all(get_zone(name) for name in listed)


def test_a_stored_name_is_a_fixed_offset_or_an_iana_name():
    assert get_zone("UTC-03:30").utcoffset(None) == -timedelta(hours=3, minutes=30)
    with pytest.raises(Invalid):
        get_zone("localtime")


def test_suggestions_put_names_that_begin_alike_first():
    assert suggest_zones("berl", 3)[0] == "Europe/Berlin"
    assert suggest_zones("europe/l", 2) == ["Europe/Lisbon", "Europe/Ljubljana"]
    assert suggest_zones("Amsterdm", 5) == ["Europe/Amsterdam"]
    assert len(suggest_zones("", 25)) == 25


def test_a_skipped_time_moves_forward_by_the_gap():
    for zone, wall, moved in [
        ("Europe/Berlin", datetime(2027, 3, 28, 2, 30), datetime(2027, 3, 28, 3, 30)),
        ("Australia/Lord_Howe", datetime(2027, 10, 3, 2, 15), datetime(2027, 10, 3, 2, 45)),
    ]:
        assert wall_time(localize(wall, zone), zone) == moved


@pytest.mark.parametrize("fold", [0, 1])
def test_a_repeated_time_is_its_first_instant(fold):
    wall = datetime(2027, 10, 31, 2, 30, fold=fold)
    assert localize(wall, "Europe/Berlin") == datetime(2027, 10, 31, 0, 30, tzinfo=UTC)
