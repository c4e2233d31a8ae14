"""Discord's mentions in the posts that other platforms get."""

import httpx
import pytest

from bot.app import open_app
from bot.config import Config
from bot.content.markup import to_markup, with_names
from bot.http.server import create_api
from scheduler.content import Content, Post
from scheduler.rooms import Room
from scheduler.text import Text
from tests.bot.adapters.discord.club import Club, typed
from tests.bot.http.harness import ADMIN_TOKEN, Api
from tests.fakes.discord import fake_discord
from tests.fakes.telegram import FakeTelegram


@pytest.fixture
async def club(sqlite_file, clock):
    async with fake_discord(clock) as fake, FakeTelegram(clock) as telegram:
        club = Club(fake, clock)
        club.ann = telegram.user("Ann")
        club.group = telegram.group("Fans", admins=[club.ann])
        club.raiders = club.server.add_role("*Raid* @leaders")
        club.server.add_user(club.admin)
        sections = {"discord": fake.config, "telegram": telegram.config}
        config = Config(
            database=sqlite_file,
            admins=[club.admin.room, club.ann.dm.room],
            http={"admin_token": ADMIN_TOKEN},
            **sections,
        )
        async with open_app(config, list(sections), clock=clock) as club.app:
            await club.app.service.rooms.meet([Room(club.group.room, "group", "Fans")])
            yield club


async def link(club):
    await club.app.service.rooms.link(club.caller(club.admin), club.general.room, club.group.room)


@pytest.mark.parametrize("is_linked", [True, False])
async def test_telegram_gets_names_and_discord_its_mentions(club, is_linked):
    text = f"**{club.raiders.mention}** {club.member.mention} <#{club.general.id}> <:ok:7> `<@1>`"
    await club.create(text, by=club.admin, also_in=() if is_linked else (club.group.room,))
    if is_linked:
        await link(club)
    await club.run_for(minutes=2)
    assert club.general.texts == [text]
    assert club.group.texts == ["*Raid* @\u200bleaders Member #general :ok: <@1>"]

    new = Text.written_in("discord", f"Ask <@!{club.mod.id}>")
    await club.app.service.amendments.correct(club.caller(club.admin), 1, new)
    await club.run_for(minutes=1)
    assert club.group.texts == ["Ask Mod"]


async def test_an_embed_gets_names_too(club):
    embed = {"fields": [{"name": "Who", "value": f"**{club.raiders.mention}**"}]}
    await club.create(Content(embeds=(embed,)))
    await link(club)
    await club.run_for(minutes=2)
    assert club.group.texts == ["Who: *Raid* @\u200bleaders"]


async def test_what_is_gone_hidden_or_another_servers_gets_a_neutral_word(club):
    staff = club.server.add_channel("staff")
    staff.allow(club.mod, view_channel=False)
    elsewhere = club.fake.add_server("Other").add_channel("plans")
    await club.create(f"<@&8>, <@22>, <#5>, <#{staff.id}>, <#{elsewhere.id}>, </roles grant:3>")
    await link(club)
    await club.run_for(minutes=2)
    assert club.group.texts == ["a role, someone, a channel, a channel, a channel, /roles grant"]


async def test_a_post_does_not_wait_for_a_discord_that_is_down(club):
    await club.create(f"Hi {club.member.mention}", club.group.room, by=club.admin)
    await club.fake.go_down()
    await club.run_for(minutes=2)
    assert club.group.texts == ["Hi someone"]


async def test_whatsapp_gets_names_as_text_and_stand_ins_in_the_posts_language():
    async def name_of(tag):
        return {"discord:<@1>": "_Ana_"}.get(tag)

    post = await with_names(Post(typed("**Hi** <@1>, <@2>"), language="de"), "whatsapp", name_of)
    shown = to_markup(post.content.text, "whatsapp")
    assert shown == "*Hi* \u200b_Ana\u200b_, jemand"


async def test_an_imported_post_gets_names(club):
    row = f"in 5 minutes,{club.raiders.mention} meet {club.member.mention}"
    async with club.listening():
        sheet = ("posts.csv", f"when,text\n{row}".encode())
        await club.mod.press(
            await club.mod.slash(club.general, "import", attachment=sheet), "Import"
        )
    await link(club)
    await club.run_for(minutes=6)
    assert club.group.texts == ["*Raid* @\u200bleaders meet Member"]


async def test_a_post_made_through_the_api_gets_names(club):
    async with Api(club.app, transport=httpx.ASGITransport(create_api(club.app))) as api:
        await api.made("in 1 minute", room=club.general.room, text=f"In <#{club.general.id}>")
    await link(club)
    await club.run_for(minutes=2)
    assert club.group.texts == ["In #general"]


@pytest.mark.parametrize(
    ("command", "shown"),
    [("/preview 1", "Hi Member"), ("/show 1", "Hi someone"), ("/scheduled", "Hi someone")],
)
async def test_telegrams_previews_cards_and_lists_show_no_tag(club, command, shown):
    await club.create(f"Hi {club.member.mention} ||<@5>||", club.group.room, by=club.admin)
    club.group.say(club.ann, command)
    await club.app.adapters["telegram"].catch_up()
    assert shown in club.group.last.text
    assert "<@" not in club.group.last.text
