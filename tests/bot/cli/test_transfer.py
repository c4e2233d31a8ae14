import json
import logging
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner
from filelock import FileLock

from bot.cli import main
from scheduler.clock import SystemClock
from tests.bot.transfer.files import SAMPLE
from tests.fakes.clock import START

ROOM = "telegram:-100123"


@pytest.fixture
def postdate(tmp_path, monkeypatch):
    """Runs the command in a folder of its own, whose postdate.db is `sqlite_file`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(SystemClock, "now", lambda self: START)
    monkeypatch.setattr(logging.root, "handlers", [])

    def run(*arguments, status=0, **more):
        result = CliRunner().invoke(main, list(map(str, arguments)), **more)
        assert result.exit_code == status, result.output
        return result

    return run


def test_a_dry_run_shows_each_row_and_leaves_nothing(postdate, tmp_path):
    shown = postdate("import", SAMPLE, "--room", ROOM, "--dry-run").stdout
    assert shown.startswith(
        "1. Mon 10 Jan 2033 09:00 Europe/Berlin · telegram:-100123 · New year\n"
        "   │ Welcome back! The café opens at ten.\n"
    )
    assert shown.endswith("Would import 5 schedules. This dry run stored nothing.\n")
    assert list(tmp_path.iterdir()) == []


def test_neither_a_dry_run_nor_a_refusal_stores_a_room(postdate, sqlite_file):
    postdate("import", SAMPLE, "--room", ROOM, "--dry-run")
    refused = postdate("import", "-", "--room", ROOM, input="when,message\n3/4/27,Hi", status=1)
    assert "--date-order dmy" in refused.stderr
    assert "I know no room" in postdate("export", "--room", ROOM, status=1).stderr


def test_an_export_moves_to_an_empty_database_beside_a_running_bot(postdate, sqlite_file, tmp_path):
    with FileLock(f"{sqlite_file}.lock"):  # as the bot holds it
        assert (
            "Imported 5 schedules: #1 to #5." in postdate("import", SAMPLE, "--room", ROOM).stdout
        )
        assert "Nothing new" in postdate("import", SAMPLE, "--room", ROOM).stdout
        assert "Exported 5 schedules" in postdate("export", "all.json").stdout
    assert (tmp_path / "all.json").stat().st_mode & 0o077 == 0
    elsewhere = {"env": {"POSTDATE_DATABASE": "other.db"}}
    postdate("import", "all.json", **elsewhere)
    assert postdate("export", **elsewhere).stdout == (tmp_path / "all.json").read_text("utf-8")
    assert postdate("export", "--format", "ics", "--room", ROOM).stdout.count("BEGIN:VEVENT") == 5


def test_a_known_room_is_not_overwritten(postdate, sqlite_file):
    def archive(title):
        rooms = [{"id": "whatsapp:+15550100123", "kind": "dm", "title": title}]
        rule = {"kind": "once", "at": "2033-01-01T09:00:00Z"}
        entry = {
            "room": rooms[0]["id"],
            "rule": rule,
            "zone": "UTC",
            "content": {"text": {"plain": title}},
        }
        return json.dumps(
            {"format": "postdate", "version": 1, "rooms": rooms, "schedules": [entry]}
        )

    postdate("import", "-", input=archive("Ann"))
    postdate("import", "-", input=archive("Bob"))
    postdate("import", SAMPLE, "--room", "WhatsApp:+1 555 010 0123")
    made = json.loads(postdate("export").stdout)
    assert [room["title"] for room in made["rooms"]] == ["Ann"]
    assert len(made["schedules"]) == 7


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["import", SAMPLE], 1, "name the room with --room"),
        (["import", SAMPLE, "--room", "general"], 1, "An id looks like telegram:-100123"),
        (["import", SAMPLE, "--room", ROOM, "--encoding", "x"], 1, "no encoding “x”"),
        (["export", "plan.pdf"], 2, "Use .json, .csv or .ics"),
        (["export", "postdate.db", "--format", "csv"], 2, "is the database itself"),
        (["export", "missing/plan.csv"], 1, "cannot be written"),
    ],
)
def test_a_mistake_is_named(postdate, sqlite_file, arguments, status, message):
    assert message in postdate(*arguments, status=status).stderr


def test_export_creates_no_database(postdate, tmp_path):
    assert "There is no database" in postdate("export", status=1).stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("kind", ["json", "csv"])
def test_notices_ahead_and_other_rooms_reach_an_empty_database(postdate, tmp_path, kind):
    (tmp_path / "config.toml").touch()
    other = "telegram:-100456"
    record = {"room": ROOM, "zone": "UTC", "also_in": [other], "options": {"ahead": ["PT1H"]}}
    record |= {"rule": {"kind": "once", "at": "2027-03-01T09:00:00+00:00"}}
    record |= {"content": {"text": {"plain": "Quiz"}}}
    postdate(
        "import", "-", input=json.dumps({"format": "postdate", "version": 1, "schedules": [record]})
    )
    exported = postdate("export", "--format", kind).stdout
    assert "TRIGGER:-PT1H" in postdate("export", "--format", "ics").stdout
    for file in tmp_path.glob("postdate.db*"):
        file.unlink()
    postdate("import", "-", input=exported)
    [again] = json.loads(postdate("export", "--format", "json").stdout)["schedules"]
    assert (again["also_in"], again["options"]) == ([other], {"ahead": ["PT1H"]})


@pytest.mark.parametrize(
    ("form", "good", "bad"),
    [
        ("csv", "2033-01-10", "2033-01-32"),
        ("json", "New year", "Long" * 100),
        ("ics", "20330110T", "20330132T"),
    ],
    ids=["csv", "json", "ics"],
)
def test_a_bad_entry_is_left_out_only_with_the_flag(postdate, sqlite_file, form, good, bad):
    postdate("import", SAMPLE, "--room", ROOM)
    spoilt = postdate("export", "--format", form).stdout.replace(good, bad)
    command = "import", "-", "--room", "telegram:-100456"
    assert "Add --skip-bad" in postdate(*command, input=spoilt, status=1).stderr
    result = postdate(*command, "--skip-bad", input=spoilt)
    assert "Imported 4 schedules" in result.stdout
    assert "These cannot be imported" in result.stderr


def test_a_column_is_chosen_and_no_cell_steers_the_terminal(postdate):
    sheet = "A\x1b[2J,B,text\n2027-03-01,2027-03-02,Hi\x1b[2J\x9b\x07\n2027-03-03,x\x1b[2J,Ho"
    command = "import", "-", "--room", ROOM, "--dry-run"
    asked = postdate(*command, input=sheet, status=1, color=True).output
    assert "Add --column date=a2j or --column date=b." in asked
    shown = postdate(*command, "--column", "date=B", "--skip-bad", input=sheet, color=True).output
    assert "1. Tue 2 Mar 2027" in shown
    assert (asked + shown).replace("\n", "").isprintable()


def test_an_export_to_a_terminal_cannot_steer_it(postdate, sqlite_file):
    postdate("import", "-", "--room", ROOM, input="when,text\n2033-03-01,Hi\u202e\x9b2J you")
    screen, terminal = os.openpty()
    program = "from bot.cli import main; main()"
    subprocess.run(
        [sys.executable, "-c", program, "export", "--format", "csv"], stdout=terminal, check=True
    )
    shown = os.read(screen, 4096).decode()
    os.close(screen)
    os.close(terminal)
    assert shown.startswith('"id","when"')
    assert "Hi" in shown
    assert "".join(shown.splitlines()).isprintable()
