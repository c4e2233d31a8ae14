"""The real command against the loopback Discord."""

from tests.fakes.discord import fake_discord
from tests.fakes.discord.bodies import SPECIFICATION, specification_error
from tests.process import running
from tests.shared import shared_file


async def test_it_schedules_and_posts_once_although_the_first_response_is_dropped(tmp_path):
    async with fake_discord() as fake:
        server = fake.add_server()
        general, mod = server.add_channel("general"), server.add_user("Mod", manage_messages=True)
        async with running(tmp_path, **fake.settings) as bot:
            await fake.until(lambda: fake.gateway.sockets, seconds=90)
            fake.drop()
            answer = await mod.slash(general, "schedule", when="in 2 seconds", message="Hello")
            assert "Scheduled #1" in answer.text
            await fake.until(lambda: len(fake.calls()) == 2)
            assert await bot.stop() == 0
        assert general.texts == ["Hello"]
        assert len({each.body["nonce"] for each in fake.calls()}) == 1
        assert "https://discord.com/oauth2/authorize" in bot.log
        assert not any(each in bot.log for each in (fake.token, "Hello", "Traceback"))


def test_the_fake_does_check_bodies_against_the_specification():
    shared_file(SPECIFICATION)
    route = "/channels/{channel_id}/messages"
    assert specification_error("POST", route, {"content": "Hi"}) is None
    assert "embeds[0].color" in specification_error("POST", route, {"embeds": [{"color": -1}]})
