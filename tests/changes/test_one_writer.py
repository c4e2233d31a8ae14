"""One module writes schedules."""

import ast
from pathlib import Path

from scheduler.store import Schedules

ROOT = Path(__file__).parents[2]
READS = {
    *("get", "from_source", "find", "count", "count_active", "active_counts"),
    *("due", "resumable", "due_ahead", "also_posting_in", "series_after"),
    *("authors_due", "authors_in"),
}
# A new method of the repository counts as a write until it is listed above.
WRITES = {
    *(("schedules", name) for name in vars(Schedules) if name[0] != "_" and name not in READS),
    *(("timetables", "save_slots"), ("timetables", "delete"), ("usage", "charge_schedule")),
}


def writes_in(source):
    """The methods that are taken from a transaction's repository, and that write schedules."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            *owner, repository = ast.unparse(node.value).split(".")
            if (repository, node.attr) in WRITES and owner[-1:] != ["service"]:
                yield node.attr


def test_only_the_path_writes_schedules():
    files = [path for package in ("bot", "scheduler") for path in (ROOT / package).rglob("*.py")]
    found = {str(path.relative_to(ROOT)): set(writes_in(path.read_text())) for path in files}
    assert found.pop("scheduler/changes/writing.py") >= {"add", "save", "delete", "advance"}
    # That a schedule has ended follows from its deliveries, which the batch writes.
    assert {path: names for path, names in found.items() if names} == {
        "scheduler/changes/batch.py": {"conclude"}
    }


def test_a_write_is_noticed():
    assert list(writes_in("batch.tx.schedules.save(one); tx.schedules.get([1])")) == ["save"]
