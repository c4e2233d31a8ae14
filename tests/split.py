"""Which tests `make test` leaves to `make test-more`. Those get the marker `more`.

A test that is repeated for each platform, language or database runs in `make test` for one of
them, and the tests take turns at which. The long runs are left out whole.
"""

from collections import Counter, defaultdict
from fnmatch import fnmatch

# The parameters that repeat a test for each platform, language or database.
REPEATING = {"chat", "face", "language", "any_database", "new_database"}
SQLITE_TURNS = 3  # for each of PostgreSQL, where a test costs about three times as much
LONG_RUNS = (
    "tests/faults/*",
    "tests/fuzz/*",
    "tests/simulation/*",
    "*/test_process.py::*",
    "*/test_installed.py::*",
    "*/whatsapp/test_campaign.py::*",
    "*/whatsapp/test_month.py::*",
    "*::test_schemathesis_*",
)


def left_for_later(items):
    repeats = defaultdict(list)
    for item in items:
        if any(fnmatch(item.nodeid, pattern) for pattern in LONG_RUNS):
            yield item
        elif REPEATING & _parameters(item).keys():
            repeats[_case(item)].append(item)
    turns = Counter()
    for same in repeats.values():
        rota = [each for each in same for _ in range(_turns(each))]
        kind = len(rota), *sorted(REPEATING & _parameters(same[0]).keys())
        kept = rota[turns[kind] % len(rota)]
        turns[kind] += 1
        yield from (each for each in same if each is not kept)


def _parameters(item):
    return item.callspec.params if hasattr(item, "callspec") else {}


def _case(item):
    """What a test has in common with its repeats, and with no other test."""
    others = (id(value) for name, value in _parameters(item).items() if name not in REPEATING)
    return item.parent.nodeid, item.originalname, *others


def _turns(item):
    values = [value for name, value in _parameters(item).items() if name in REPEATING]
    return SQLITE_TURNS if "sqlite" in values else 1
