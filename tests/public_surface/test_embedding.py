"""A program that embeds Postdate keeps its own settings."""

import subprocess
import sys
from pathlib import Path

PROGRAM = """
import asyncio, csv, gc, io, locale, logging, os, signal, socket, sys, warnings
import openpyxl
from PIL import Image, ImageFile

def settings():
    return {
        "threads": sys.getswitchinterval(),
        "limits": (sys.getrecursionlimit(), sys.get_int_max_str_digits()),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "log": (logging.root.level, logging.root.handlers[:], logging.root.manager.disable),
        # A library may add a filter for a category of its own when it is imported.
        "warnings": [each for each in warnings.filters if each[2].__module__ == "builtins"],
        "showing warnings": warnings.showwarning,
        "locale": locale.setlocale(locale.LC_ALL),
        "signals": [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)],
        "environment": dict(os.environ),
        "sockets": socket.getdefaulttimeout(),
        "csv": (csv.field_size_limit(), csv.list_dialects()),
        "images": (Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES),
    }

before = settings()

from bot.app import open_app
from bot.cli.common import operator
from bot.config import Config
from bot.transfer.entries import ImportOptions
from bot.transfer.export import export
from bot.transfer.planner import carry_out, plan_import
from bot.transfer.sheets.delimited import read_delimited
from scheduler.rooms import Room

async def work():
    book, workbook = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["when", "message"])
    book.active.append(["in 2 days", "From a workbook"])
    book.save(workbook)
    async with open_app(Config(database=sys.argv[1]), []) as app:
        caller = operator(app.clock)
        await app.service.rooms.meet([Room("telegram:1")])
        for data in (b"when,message\\nin 1 day,From a table", workbook.getvalue()):
            plan = await plan_import(app.service, caller, data, "telegram:1", ImportOptions())
            await carry_out(app.service, caller, plan)
        assert (await export(app.service, caller, None, "ics")).count == 2

asyncio.run(work())
long_cell = "x" * (csv.field_size_limit() + 1)
assert read_delimited(f"when,message\\nnoon,{long_cell}").rows[1].cells[1] == long_cell
assert "babel.messages" not in sys.modules, "English needs no catalogue"
changed = {name: now for name, now in settings().items() if now != before[name]}
assert not changed, changed
"""


def test_importing_and_working_change_nothing_process_wide(tmp_path):
    command = [sys.executable, "-c", PROGRAM, str(tmp_path / "postdate.db")]
    root = Path(__file__).parents[2]
    child = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert child.returncode == 0, child.stderr
