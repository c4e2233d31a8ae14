"""Making the files that people import, and importing them."""

import csv
import io
from pathlib import Path

import openpyxl

from bot.transfer.entries import ImportOptions
from bot.transfer.planner import carry_out, plan_import
from tests.world import MODERATOR, ROOM

SAMPLE = Path(__file__).parents[3] / "docs" / "sample-schedule.csv"


def delimited(rows, delimiter=",", **dialect):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, **dialect).writerows(rows)
    return file.getvalue()


def workbook(*sheets, adjust=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Tab {number}")
        for row in rows:
            sheet.append(row)
    if adjust:
        adjust(book)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


async def planned(world, data, room=ROOM, by=MODERATOR, **hints):
    data = data.encode() if isinstance(data, str) else data
    return await plan_import(world.service, world.caller(by), data, room, ImportOptions(**hints))


async def imported(world, data, room=ROOM, by=MODERATOR, **hints):
    """The new schedules."""
    plan = await planned(world, data, room, by, **hints)
    return await carry_out(world.service, world.caller(by), plan)
