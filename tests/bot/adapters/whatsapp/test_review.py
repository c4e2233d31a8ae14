"""What /schedule says and refuses."""

from datetime import timedelta

import pytest

from scheduler.content import ApprovedTemplate, Attachment, Content, Options
from scheduler.errors import Invalid, Refusal
from scheduler.rooms import Room
from tests.fakes.whatsapp.api import ACCOUNT_ID


def using(name="reminder", language="", **parameters):
    return Options(approved_template=ApprovedTemplate(name, language, **parameters))


async def test_it_says_what_the_window_will_be(bot, ada):
    async def note(phrase, **more):
        return (await bot.create(ada, phrase, **more)).notes[-1]

    bot.clock.advance(seconds=24)
    await bot.ask(ada, "hello")
    assert await note("in 1 hour") == (
        "Ada Lovelace's WhatsApp window will be open then (until Sun 20 Dec 11:55)."
    )
    assert await note("in 2 days") == (
        "Ada Lovelace's WhatsApp window closes Sun 20 Dec 11:55. While it is closed, I ask for a "
        "reply, and hold the post for up to 3 days."
    )
    assert "While it is closed" in await note("every hour")
    bot.clock.advance(days=1)
    assert await note("in 1 hour", options=using()) == (
        "Ada Lovelace's WhatsApp window is closed. While it is closed, I send the "
        "template reminder instead."
    )
    await bot.ask(ada, "STOP")
    assert (await note("in 1 hour")).startswith("The contact sent STOP")


async def test_template_parameters_are_checked_when_scheduling(bot, cloud, ada):
    await bot.restart(account_id=ACCOUNT_ID)
    cloud.approve("reminder", "Hello {{1}}, mind {{2}}.")
    cloud.approve("reminder_old", "Hello.", status="PAUSED")
    cloud.approve("order", "Ready.", quick_replies=["Thanks"], urls=["https://example.org/{{1}}"])
    cloud.approve("photo", "Look.", header={"format": "IMAGE"})
    for options, message in [
        (using("Not a name"), "lower-case letters"),
        (using(language="english"), "such as en_US"),
        (using(body=("a\nb", "c")), "no line break"),
        (using(body=(" ", "c")), "cannot be empty"),
        (using("absent"), "no template absent"),
        (using(language="en"), "exists in en_US, not in en"),
        (using("reminder_old"), "is paused, not approved"),
        (using(body=("a",)), "0 in its header and 2 in its body"),
        (using(body=("a", "b"), header=("c",)), "0 in its header and 2 in its body"),
        (using(body=("a" * 1010, "b")), "too many: 1[.]"),
        (using(body=("a", "b"), buttons=("c",)), "Button 1 of reminder takes no parameter"),
        (using("order"), "Button 2 of order needs a parameter"),
        (using("photo", header=("fern",)), "https address of its file"),
    ]:
        with pytest.raises(Invalid, match=message) as refusal:
            await bot.create(ada, "in 2 days", options=options)
        assert refusal.value.field == "approved_template"


@pytest.mark.parametrize("known", [True, False], ids=["from the account", "from marks"])
async def test_header_body_and_button_parameters_are_sent(bot, cloud, ada, known):
    more = {"quick_replies": ["Ok"], "urls": ["https://example.org/{{1}}"]}
    cloud.approve("order", "For {{1}}.", language="de", header={"format": "IMAGE"}, **more)
    await bot.restart(account_id=ACCOUNT_ID if known else "")
    image, url = ("", "") if known else ("image:", "url:")
    header, buttons = (f"{image}https://example.org/a.png",), ("/help", f"{url}n{{n}}")
    options = using("order", "de", header=header, body=("{name}",), buttons=buttons)
    await bot.schedule(ada, "in 2 days", options=options)
    await bot.run_for(days=2)
    components = ada.last.body["template"]["components"]
    assert [
        (c["type"], c.get("sub_type"), c.get("index"), *c["parameters"]) for c in components
    ] == [
        ("header", None, None, {"type": "image", "image": {"link": "https://example.org/a.png"}}),
        ("body", None, None, {"type": "text", "text": "Ada Lovelace"}),
        ("button", "quick_reply", "0", {"type": "payload", "payload": "/help"}),
        ("button", "url", "1", {"type": "text", "text": "n1"}),
    ]


async def test_named_parameters_are_filled_in_order(bot, cloud, ada):
    cloud.approve("reminder", "Hello {{who}}, mind {{about}}.")
    await bot.restart(account_id=ACCOUNT_ID)
    await bot.schedule(ada, "in 2 days", options=using(body=("{name}", "the ferns")))
    await bot.run_for(days=2)
    assert ada.texts == ["Hello Ada Lovelace, mind the ferns."]


async def test_a_template_that_cannot_be_looked_up_is_taken_with_a_note(bot, cloud, ada):
    await bot.restart(account_id=ACCOUNT_ID)
    cloud.token = "another"
    notes = (await bot.create(ada, "in 2 days", options=using())).notes
    assert notes[0].startswith("I could not check the template reminder")


async def test_what_whatsapp_cannot_do_is_refused_at_once(bot, ada):
    def file(name, media_type, size):
        return {"content": Content(attachments=(Attachment.of("photo", name, media_type, size),))}

    for more, message in [
        ({"options": Options(pin=True)}, "cannot pin"),
        ({"options": Options(delete_after=timedelta(hours=1))}, "cannot delete"),
        (file("cat.gif", "image/gif", b"g"), "does not take cat.gif"),
        (file("big.png", "image/png", bytes(5_000_001)), "like big.png only up to 5 MB"),
    ]:
        with pytest.raises(Refusal, match=message):
            await bot.create(ada, "in 1 hour", **more)


async def test_a_linked_rooms_options_only_get_a_note(bot, ada):
    await bot.service.rooms.meet([Room("telegram:-1", "group", "Club")])
    await bot.service.rooms.link(bot.caller(), "telegram:-1", ada.id)
    result = await bot.create("telegram:-1", "in 1 hour", "Tea", options=Options(pin=True))
    assert "A bot cannot pin a message on WhatsApp." in result.notes
    await bot.run_for(minutes=70)
    assert ada.texts == ["Tea"]
