"""The product as an operator gets it: built, installed elsewhere, and run as a process."""

import os
import signal
import subprocess
import sys

import pytest

from tests.fakes.telegram import FakeTelegram
from tests.process import eventually, running
from tests.shared import ROOT


def python(*arguments, **more):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **more)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The installed command. Only its dependencies come from this environment."""
    wheels, site = tmp_path / "wheels", tmp_path / "site"
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", wheels, ROOT)
    [wheel] = wheels.glob("*.whl")
    python("-m", "pip", "install", "--no-deps", "--no-index", "-t", site, wheel)
    monkeypatch.setenv("PYTHONPATH", str(site))
    for package in ("bot", "scheduler", "storage"):
        found = python("-c", f"import {package}; print({package}.__file__)", cwd=tmp_path)
        assert found.startswith(f"{site}{os.sep}")
    return site / "bin" / "postdate"


async def test_a_post_scheduled_before_a_restart_arrives_once(installed, tmp_path):
    body = "Doors open 🎉\na_b - <x> *"
    async with FakeTelegram() as telegram:
        ann, bob = telegram.user("Ann"), telegram.user("Bob")
        club = telegram.group("Club", admins=[ann], members=[bob], bot="member")

        def started():
            return running(tmp_path, command=installed, **telegram.settings)

        async def answer(user, text, **more):
            command = club.say(user, text, **more)
            return await eventually(
                lambda: next((each for each in club.posts if each.reply_to is command), None)
            )

        def arrivals():
            return [each for each in club.posts if each.text == body]

        # However slow the machine, the post cannot get out before the restart.
        telegram.fail(429, text=body, times=None, retry_after=1)
        async with started() as first:
            assert "Only moderators" in (await answer(bob, "/schedule in 3 seconds Spam")).text
            text = f"/schedule@postdate_bot in 3 seconds {body}"
            assert "Scheduled #1" in (await answer(ann, text, styles=[("bold", "open 🎉")])).text
            await first.stop(signal.SIGKILL)
        telegram.mend()

        async with started() as second:
            [post] = await eventually(arrivals)
            assert post.styles == [("bold", "open 🎉")]
            # A room's posts keep their order, so a repeat would come before this one.
            await answer(ann, "/schedule in 1 second The end")
            await eventually(lambda: "The end" in club.texts)
            assert await second.stop() == 0
        assert arrivals() == [post]
        assert "Spam" not in club.texts
        for log in (first.log, second.log):
            assert not any(each in log for each in ("secret", "Doors open", "Traceback"))
