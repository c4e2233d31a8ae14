"""Which tests `make test` leaves to `make test-more`. Those get the marker `more`.

A test that is repeated for each platform, language or database runs in `make test` for one of
them, and the tests take turns at which. An asynchronous test usually opens a bot for each of its
cases, so it keeps only the first and the last. The long runs are left out whole.
"""

import inspect
from collections import Counter, defaultdict
from fnmatch import fnmatch

# The parameters that repeat a test for each platform, language or database.
REPEATING = {"chat", "face", "language", "any_database", "new_database"}
SQLITE_TURNS = 3  # for each turn of PostgreSQL, where a test costs more
LONG_RUNS = (
    # Real processes. One test of test_run.py stays, and starts the command as a newcomer does.
    "tests/faults/*",
    "*/test_process.py::*",
    "*/test_installed.py::*",
    "*/cli/test_run.py::test_with_http_*",
    "*/cli/test_run.py::test_a_signal_*",
    "*::test_the_real_bot_*",
    "*::test_the_running_bot_*",
    # Generated or large input, and long stretches of simulated time.
    "tests/fuzz/*",
    "tests/simulation/*",
    "tests/scheduler/test_model.py::*",
    "*::test_schemathesis_*",
    "*::test_resuming_a_queue_costs_in_proportion*",
    "*::test_every_hint_after_a_mistake_*",
    "*/whatsapp/test_campaign.py::*",
    "*/whatsapp/test_month.py::*",
)


def left_for_later(items):
    tests = defaultdict(lambda: defaultdict(list))
    for item in items:
        if not any(fnmatch(item.nodeid, pattern) for pattern in LONG_RUNS):
            tests[item.function][_case(item)].append(item)
    kept, turns = set(), Counter()
    for function, by_case in tests.items():
        cases = list(by_case.values())
        if inspect.iscoroutinefunction(function):
            del cases[1:-1]
        for repeats in cases:
            rota = [each for each in repeats for _ in range(_turns(each))]
            kind = len(rota), *sorted(REPEATING & _parameters(rota[0]).keys())
            kept.add(rota[turns[kind] % len(rota)])
            turns[kind] += 1
    return [item for item in items if item not in kept]


def _parameters(item):
    return item.callspec.params if hasattr(item, "callspec") else {}


def _case(item):
    """What an item has in common with its repeats. Not every value can be hashed."""
    return tuple(id(value) for name, value in _parameters(item).items() if name not in REPEATING)


def _turns(item):
    values = [value for name, value in _parameters(item).items() if name in REPEATING]
    return SQLITE_TURNS if "sqlite" in values else 1
