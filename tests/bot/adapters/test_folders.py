"""A platform's folder as commit 01fea4d describes it. Do not bring it up to date."""

import sys
from types import SimpleNamespace

from bot.adapters import terminal
from bot.app import open_app
from bot.config import Config
from bot.config.platforms import Profile
from tests.public_surface.test_released_adapter import Radio


async def test_a_folder_with_create_and_a_profile_is_opened(sqlite_file, clock, monkeypatch):
    profile = Profile(id_pattern="[a-z]+", guess_room_kind=lambda _native: "group")
    monkeypatch.setitem(sys.modules, "bot.adapters.radio", SimpleNamespace(create=Radio))
    monkeypatch.setitem(sys.modules, "bot.adapters.radio.config", SimpleNamespace(PROFILE=profile))
    async with open_app(Config(database=sqlite_file), ["radio"], clock=clock) as app:
        radio = app.adapters["radio"]
        assert (await radio.answer("/tune jazz")).text.plain == "Tuned to jazz"
        assert terminal.create(radio.context).name == "terminal"
