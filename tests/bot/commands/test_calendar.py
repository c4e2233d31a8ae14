import io
from dataclasses import replace
from datetime import UTC, date, datetime, time

import pytest
from PIL import Image

from bot.commands.calendar.month import POSTS_A_DAY, SERIES_A_DAY, days_of
from bot.commands.calendar.text import (
    Style,
    _fit,
    _runs,
    can_shape,
    drawable,
    find_face,
    system_fonts,
)
from scheduler.content import Options
from scheduler.recurrence import Interval
from scheduler.service import Change
from scheduler.text import Text
from tests.world import MEMBER, ROOM

JANUARY = date(2027, 1, 1)


TITLES = ["新年のお知らせ", "اجتماع الفريق", "साप्ताहिक बैठक", "주간 회의", "ערב משחקים", "🎉👩‍🎨"]


@pytest.fixture
def no_system_fonts(monkeypatch):
    monkeypatch.setattr("bot.commands.calendar.text.system_fonts", dict)
    caches = (find_face, _runs, _fit)
    for each in caches:
        each.cache_clear()
    yield
    for each in caches:
        each.cache_clear()


async def picture(user, command="/calendar"):
    await user.say(command)
    return await user.last.files[0].read()


async def test_the_month_is_a_picture_with_buttons_to_turn_it(world, mod):
    await world.service.rooms.configure(world.caller(), ROOM, zone="Asia/Tokyo")
    await world.schedule("dec 31 20:00", "Уже январь 🎉")  # January in Tokyo
    await world.schedule("every monday 9am")
    await world.schedule("every day at 9am", paused=True)
    assert await mod.say("/calendar") == (
        "December 2026 · 2 posts to come · Asia/Tokyo\nNot shown: 1 paused schedule."
    )
    assert Image.open(io.BytesIO(await mod.last.files[0].read())).format == "PNG"
    assert mod.labels == ["January 2027 ›"]
    assert "January 2027 · 5 posts" in await mod.press("January 2027 ›")
    assert (mod.labels, mod.last.replaces) == (["‹ December 2026", "February 2027 ›"], True)


@pytest.mark.parametrize(
    ("typed", "reply"),
    [
        ("dec", "December 2026 ·"),
        ("March 2028", "March 2028 ·"),
        ("3", "March 2027 ·"),
        ("next month", "January 2027 ·"),
        ("2026-11", "November 2026 is over"),
        ("2050-01", "The calendar reaches to December 2036"),
        ("13", "I can't read “13” as a month. Try: /calendar January 2027"),
    ],
)
async def test_a_month_is_named(mod, typed, reply):
    assert (await mod.say(f"/calendar {typed}")).startswith(reply)


async def test_a_private_text_leaves_no_trace_in_the_picture(talk, world):
    member = talk.user(MEMBER)
    number = await world.schedule("tomorrow 9am", "One secret", options=Options(private=True))
    before = await picture(member)
    await world.service.schedules.edit(world.caller(), number, Change(text=Text("Another")))
    assert await picture(member) == before
    await world.service.schedules.edit(world.caller(), number, Change(options={"private": False}))
    assert await picture(member) != before


async def test_the_legend_has_whole_words(world, mod, monkeypatch):
    drawn = []
    monkeypatch.setattr(Style, "draw", lambda self, image, x, y, text, *_: drawn.append(text))
    rule = "every other tue 18:30 until March 1"
    await world.schedule(rule, title="Game night")
    await world.schedule(rule, title="Extraordinarily complicated international boardgames")
    await mod.say("/calendar")
    assert drawn[-6:] == [
        *("#1", "every 2 weeks on Tuesday at 18:30, until 1 Mar 2027", "Game night"),
        *("#2", "every 2 weeks on Tuesday at 18:30…", "Extraordinarily complicated…"),
    ]


def test_a_cut_keeps_every_word_that_fits_and_shortens_only_a_first_one():
    style, text = Style("Roboto", 32), "Wednesday at 18:30, until March"
    cuts = {style.fit(text, width, whole_words=True) for width in range(200, 500, 5)}
    assert cuts == {
        text,
        *(f"Wednesday{end}…" for end in ("", " at", " at 18:30", " at 18:30, until")),
    }
    assert style.fit(text, 100, whole_words=True) == "Wed…"


async def test_skips_and_pauses_are_left_out(world):
    skip, resume_at = datetime(2027, 1, 18, 9, tzinfo=UTC), datetime(2027, 1, 5, tzinfo=UTC)
    number = await world.schedule(
        "every monday 9am", skips=(skip,), paused=True, resume_at=resume_at
    )
    days = days_of(JANUARY, [await world.get(number)], "Europe/Berlin")
    assert [(day.on.day, s.first) for day in days for s in day.slots] == [
        (11, time(10)),
        (25, time(10)),
    ]


async def test_the_work_is_bounded_and_a_one_off_is_not_crowded_out(world, monkeypatch):
    busy = await world.get(await world.schedule("every minute"))
    once = await world.get(await world.schedule("jan 9 11pm"))
    steps, next_after = [], Interval.next_after
    monkeypatch.setattr(Interval, "next_after", lambda *args: steps.append(1) or next_after(*args))
    days = days_of(JANUARY, [*(replace(busy, id=n) for n in range(10, 5_009)), once], "UTC")
    assert len(steps) < 31 * (POSTS_A_DAY + 4 * SERIES_A_DAY)
    assert all(day.more for day in days)
    assert days[8].slots[-1].schedule is once


@pytest.mark.parametrize(
    ("text", "drawn"),
    [
        ("🎄 Ёлка 👩‍🎨\nв 5 ✅", "Ёлка в 5"),
        ("Zoe\u0308 Καλημέρα", "Zoë Καλημέρα"),
        ("新年快乐 a 2027", ""),
    ],
)
def test_what_the_font_lacks_is_left_out(text, drawn, no_system_fonts):
    assert drawable(text) == drawn


async def test_titles_that_no_font_can_draw_are_in_the_caption(world, mod, no_system_fonts):
    for title in (*TITLES, "Party 🎉"):
        await world.schedule("every monday 9am", title=title)
    caption = (await mod.say("/calendar")).splitlines()[1:]
    assert caption == [f"#{number} {title}" for number, title in enumerate(TITLES, 1)]


async def test_other_scripts_are_drawn_with_the_system_s_fonts(world, mod):
    needed = {"notosanscjk-regular", "notosansarabic-regular", "notocoloremoji"}
    if not (needed <= system_fonts().keys() and can_shape()):
        pytest.skip("the Noto fonts or FriBiDi are not installed")
    assert [drawable(title) for title in TITLES] == TITLES
    for title in TITLES:
        await world.schedule("every monday 9am", title=title)
    assert len((await mod.say("/calendar")).splitlines()) == 1
    in_order = [run.text for run in _runs("ערב 18:30 Zoom קצר", "Roboto")]
    assert "".join(in_order) == " ".join(["קצר", "Zoom", "18:30", "ערב"])


async def test_past_posts_and_free_slots_are_shown(talk, world, mod):
    await world.schedule("every day at 9am and 5pm", options=Options(private=True))
    await world.schedule("tomorrow 9am", "Once")
    await world.run_for(days=2)
    await mod.say("/queue slots mondays at 3pm")
    await mod.say("/queue Waiting")
    assert (await talk.user(MEMBER).say("/calendar")).splitlines() == [
        "December 2026 · 22 posts to come · UTC",
        "5 posts sent · 1 free slot",
    ]
    await world.run_for(days=12)
    await mod.say("/calendar")
    assert await mod.press("‹ December 2026") == "December 2026 · UTC\n27 posts sent"
    assert mod.labels == ["January 2027 ›"]
