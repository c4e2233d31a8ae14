import time

import pytest

from tests.faults.rig import LONG, SEED, open_rig
from tests.faults.stores import PostgresStore, SqliteStore


@pytest.fixture(params=["sqlite", "postgres"])
def store(request):
    """A test may ask for "bare postgres", which has no tables yet."""
    if request.param == "sqlite":
        return SqliteStore(request.getfixturevalue("sqlite_file"))
    server = request.getfixturevalue("postgres")
    bare = request.param == "bare postgres"
    return PostgresStore(server.new_database() if bare else server.empty_database(), server)


@pytest.fixture
async def rig(request, tmp_path, store):
    started = time.monotonic()
    async with open_rig(tmp_path, store) as rig:
        yield rig
    figures = {"seed": SEED, "duration (s)": round(time.monotonic() - started), **rig.figures}
    request.node.user_properties.append(("figures", figures))


def pytest_terminal_summary(terminalreporter):
    for report in terminalreporter.getreports("") if LONG else ():
        if figures := dict(report.user_properties).get("figures"):
            terminalreporter.write_line(report.head_line, bold=True)
            terminalreporter.write_line(", ".join(f"{k} {v}" for k, v in figures.items()))
