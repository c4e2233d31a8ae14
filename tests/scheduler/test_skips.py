from datetime import timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from scheduler.recurrence.skips import merge_skips, skips_after
from storage.schedules import pack_skips, unpack_skips
from storage.sql import pack_instants
from tests.fakes.clock import START

runs = st.builds(range, st.integers(0, 300), st.integers(0, 600), st.integers(1, 7))


def instants(ranges):
    return [START + timedelta(minutes=n) for each in ranges for n in each]


@settings(max_examples=40)
@given(st.lists(runs, max_size=3), st.lists(runs, max_size=3), st.integers(-1, 600))
def test_runs_behave_like_the_tuple_of_their_instants(old, new, minute):
    expected = tuple(sorted({*instants(old), *instants(new)}))
    found = unpack_skips(pack_skips(merge_skips(merge_skips((), instants(old)), instants(new))))
    assert found == found[:] == expected == unpack_skips(pack_instants(expected[::-1]))
    limit = START + timedelta(minutes=minute)
    assert skips_after(found, limit) == tuple(each for each in expected if each > limit)


def test_a_month_of_minutes_is_stored_in_a_few_bytes():
    assert len(pack_skips(instants([range(43_200)]))) < 50
