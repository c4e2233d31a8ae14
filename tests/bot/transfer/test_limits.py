"""Files that would cost far more than their size are refused before the work is done."""

import io
import json
import tracemalloc
import zipfile

import pytest
from openpyxl.xml.constants import SHARED_STRINGS

from bot.transfer.entries import ImportOptions
from bot.transfer.export import export
from bot.transfer.planner import carry_out, plan_import
from scheduler.errors import Invalid, Refusal, TooLarge
from scheduler.roles import Permit, Role
from tests.bot.transfer.files import planned, workbook
from tests.fakes.clock import START
from tests.world import ADMIN, MODERATOR, ROOM

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
SHEET = "xl/worksheets/sheet1.xml"


def exported(copies=1, files=None, **fields):
    record = {"room": ROOM, "zone": "UTC", "content": {"text": {"plain": "Hi"}}}
    record["rule"] = {"kind": "interval", "start": START.isoformat(), "seconds": 3600}
    schedules = [record | fields] * copies
    return json.dumps(
        {"format": "postdate", "version": 1, "schedules": schedules, "files": files or {}}
    )


def rewritten(changes):
    """A small workbook with some parts of its package changed or added."""
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook([["when", "message"]]))) as old,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        parts = {name: old.read(name).decode() for name in old.namelist()}
        for name, text in (parts | {n: f(parts.get(n)) for n, f in changes.items()}).items():
            new.writestr(name, text)
    return result.getvalue()


def with_rows(rows):
    return lambda xml: xml.replace("</sheetData>", f"{rows}</sheetData>")


def workbook_of_one_shared_string():
    strings = ("when", "message", "x" * 1_000_000)
    items = "".join(f"<si><t>{each}</t></si>" for each in strings)
    declared = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{SHARED_STRINGS}"/>'
    return rewritten(
        {
            "[Content_Types].xml": lambda xml: xml.replace("</Types>", f"{declared}</Types>"),
            "xl/sharedStrings.xml": lambda _: f'<sst xmlns="{MAIN}">{items}</sst>',
            SHEET: with_rows('<row><c><v>48000</v></c><c t="s"><v>2</v></c></row>' * 2_000),
        }
    )


async def test_a_shared_string_counts_at_each_use(world):
    data = workbook_of_one_shared_string()
    assert len(data) < 10_000
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge, match="over 10 MB of text"):
            await planned(world, data)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({SHEET: with_rows(f"<row>{'<c/>' * 60_000}</row>")}, "too many cells"),
        ({SHEET: with_rows("<a>" * 100 + "</a>" * 100)}, "too many cells"),
        ({"xl/styles.xml": lambda _: f"<styleSheet>{'<xf/>' * 210_000}</styleSheet>"}, "styles"),
        ({SHEET: lambda xml: '<!DOCTYPE a [<!ENTITY b "c">]>' + xml}, "damaged"),
        (
            {
                "xl/workbook.xml": lambda xml: xml.replace(
                    "</sheets>", xml.split("<sheets>")[1].split("</sheets>")[0] + "</sheets>"
                )
            },
            "damaged",
        ),
    ],
    ids=["wide row", "deep", "styles", "entities", "one part for two sheets"],
)
async def test_a_workbook_is_measured_before_it_is_built(world, changes, cause):
    with pytest.raises(Refusal, match=cause):
        await planned(world, rewritten(changes))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (lambda: {"author": {"id": "fake:" + "7" * 6_000}}, "“author.id” is too long"),
        (lambda: {"room": f"{ROOM}/{'7' * 6_000}"}, "“room” is too long"),
        (lambda: {"zone": "a/" * 6_000}, "“zone” is too long"),
        (lambda: {"skips": [START.isoformat()] * 150_000}, "“skips” holds too many values"),
        (lambda: {"content": {"text": {"plain": "*a " * 200_000}}}, "plain” is too long"),
        (lambda: {"content": {"embeds": [{"a": json.loads("[" * 220 + "]" * 220)}]}}, "too deeply"),
        (lambda: {"content": {"embeds": [{"title": "\0"}]}}, "cannot be sent"),
    ],
    ids=["author", "topic", "zone", "skips", "text", "depth", "NUL"],
)
async def test_each_field_of_an_export_is_bounded(world, fields, cause):
    with pytest.raises(Invalid, match=f"Entry 1: .*{cause}"):
        await planned(world, exported(**fields()))


async def test_an_export_s_entries_and_uses_of_a_file_are_counted(world):
    with pytest.raises(TooLarge, match="50,000 rows"):
        await planned(world, exported(0).replace("[]", str([0] * 50_001)))
    uses = [{"kind": "photo", "name": "a", "digest": "a"}] * 2_000
    with pytest.raises(TooLarge, match="uses its files too many times"):
        await planned(world, exported(files={"a": "AAAA" * 200_000}, content={"attachments": uses}))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2033-01-01," + "1899" * 100_000 + ",Hi", "“time” is too long"),
        ("2033-01-01,9am,a" + "\u0301\u0323" * 200_000, "“message” is too long"),
        ("2033-01-01,9am,Hi" + "," * 100_000 + "x", "more cells than the header"),
    ],
    ids=["time", "combining marks", "columns"],
)
async def test_each_cell_is_bounded(world, row, cause):
    with pytest.raises(Invalid, match=f"Line 2: .*{cause}"):
        await planned(world, f"date,time,message\n{row}")


async def test_a_file_cannot_ask_a_platform_about_any_number_of_rooms(world, monkeypatch):
    asked = []

    async def find_room(room):
        asked.append(room)

    monkeypatch.setattr(world.platform, "find_room", find_room)
    with pytest.raises(Invalid):
        await planned(
            world, "when,message,room\n" + "".join(f"9am,a,fake:{n}\n" for n in range(300))
        )
    assert len(asked) == 200


@pytest.mark.parametrize(("by", "pings"), [(MODERATOR, ()), (ADMIN, ("everyone",))])
async def test_only_an_admin_s_file_brings_its_pings(world, by, pings):
    world.platforms.clear()  # A platform's review would replace the pings either way.
    caller = world.caller(by, permit=Permit(Role.MODERATOR, None) if by == MODERATOR else None)
    plan = await plan_import(
        world.service, caller, exported(pings=["everyone"]).encode(), ROOM, ImportOptions()
    )
    (added,) = await carry_out(world.service, caller, plan)
    assert added.message.pings == pings


async def test_a_backslash_in_an_icalendar_export_is_no_line_break(world):
    await world.schedule("9am", "C:\\New, \\n;\nnext", title="C:\\New")
    lines = (await export(world.service, world.caller(), ROOM, "ics")).data.decode().splitlines()
    assert r"SUMMARY:#1 C:\\New" in lines
    assert r"DESCRIPTION:C:\\New\, \\n\;\nnext" in lines
