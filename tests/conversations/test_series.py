"""Variables, templates and campaigns."""

from datetime import UTC, datetime


async def test_templates_and_variables(chat):
    ann = chat.ann
    await ann.say("/template save standup {weekday} {date} {time} in {room}, {{date}} {x}")
    await ann.say("/schedule daily 9am 3 times | template:standup")
    assert await chat.posted(days=1) == [
        f"Sunday 20 Dec 2026 09:00 in {chat.room_name}, {{date}} {{x}}"
    ]
    await ann.say("/template save standup {n} of {total}, {days_until:2027-01-01} days to go")
    assert "#1 changed with it" in ann.last
    assert await chat.posted(days=1) == ["2 of 3, 11 days to go"]
    assert "standup" in await ann.say("/template list")
    assert "is used by #1" in await ann.say("/template delete standup")
    assert "Deleted" in await ann.press("Yes, delete it")
    assert await chat.posted(days=2) == ["3 of 3, 10 days to go"]


async def test_campaigns(chat):
    ann = chat.ann
    countdown = "daily at 10:00 from 2027-03-01 to 2027-03-05 | Only {days_left} days left!"
    assert "5 posts in all" in await ann.say(f"/campaign {countdown}")

    await ann.say("/timezone America/Chicago")
    weekly = "/campaign weekly at 14:30 from 2027-03-01 to 2027-03-31"
    assert "it needs 5 texts, not 3" in await ann.say(f"{weekly} | one * two * three")
    await ann.say(f"{weekly} | one * two * *three* | rotate")
    await ann.say("/edit 2 post 4 Halfway")
    await ann.say("/campaign monthly at 8:00 am from 2027-03-06 2 times | Thanks | target: €5,000")
    await ann.say("/edit 3 title New roof")

    chat.clock.set(datetime(2027, 2, 28, tzinfo=UTC))
    posts = await chat.wait(until="2027-03-10T00:00")
    assert "2 sent, 0 failed, 3 remaining" in await ann.say("/show 2")
    posts += await chat.wait(until="2027-04-01T00:00")

    [roof] = [each for each in posts if "New roof" in each]
    assert roof.text.splitlines()[1:] == [
        *("Start: 6 Mar 2027", "End: 6 Apr 2027", "Target: €5,000", "Days remaining: 31"),
        *("", "Thanks"),
    ]
    counting = [each for each in posts if "days left" in each]
    assert [each.text for each in counting] == [f"Only {n} days left!" for n in (4, 3, 2, 1, 0)]
    in_chicago = [each for each in posts if each not in [roof, *counting]]
    assert [(f"{each.at:%d %H:%M}", each.text) for each in in_chicago] == [
        ("01 20:30", "one"),
        ("08 20:30", "two"),
        ("15 19:30", "*three*"),  # Chicago's clocks have changed
        ("22 19:30", "Halfway"),
        ("29 19:30", "two"),
    ]
