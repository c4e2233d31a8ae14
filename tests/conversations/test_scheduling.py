"""From a first command to a post, and managing what is scheduled."""

PDF = ("plan.pdf", b"%PDF-1.7 the plan")


async def test_scheduling_in_one_line_and_step_by_step(chat):
    ann = chat.ann
    assert "Scheduled #1" in await ann.say("/schedule 2pm | Tea, 2 * 3 <x> 🍰")
    assert "so I used UTC" in ann.last
    assert "Europe/Berlin, where it is 13:00" in await ann.say("/timezone berlin")
    assert "is in the past" in await ann.say("/schedule yesterday 9am | Too late")

    await ann.say("/schedule tomorrow at 5 | Soup")
    assert "Which one?" in ann.last
    assert "Sun 20 Dec 2026 17:00 Europe/Berlin" in await ann.press("17:00")

    await ann.say("/schedule")
    assert "Scheduled #3" in await ann.answer(when="tomorrow 9am", message="Line one\nLine two")
    assert "plan.pdf" in await ann.say("/schedule tomorrow 10am | The plan", file=PDF)

    await chat.restart()
    posts = await chat.wait(until="2026-12-21T00:00")
    assert [(f"{each.at:%d %H:%M}", each.text, each.files) for each in posts] == [
        ("19 14:00", "Tea, 2 * 3 <x> 🍰", []),
        ("20 08:00", "Line one\nLine two", []),
        ("20 09:00", "The plan", [PDF[1]]),
        ("20 16:00", "Soup", []),
    ]

    assert "#2 is completed, so it cannot be changed" in await ann.say("/edit 2")
    await ann.press("Schedule again")
    await ann.press("Pick a date")
    await ann.press(next(label for label in ann.last.buttons if "23" in label))
    assert "Wed 23 Dec 2026 18:30 Europe/Berlin" in await ann.answer("18:30")
    assert await chat.posted(days=3) == ["Soup"]


async def test_pausing_skipping_sending_and_cancelling(chat):
    ann = chat.ann
    await ann.say("/schedule daily 9am | A {weekday}")
    assert "Paused #1" in await ann.press("Pause")
    await ann.say("/schedule tomorrow 10am | Once")
    await ann.say("/pause 2")
    assert await chat.posted(until="2026-12-21T12:00") == []

    assert "Next: Tue 22 Dec" in await ann.say("/resume 1")
    assert "The time of #2 has passed" in await ann.say("/resume 2")
    assert "Mon 21 Dec 2026 15:00" in await ann.answer("today 3pm")
    assert "will not post on Tue 22 Dec" in await ann.say("/skip 1")
    assert "will not post on Thu 24 Dec" in await ann.say("/skip 1 December 24")
    assert "A Wednesday" in await ann.say("/preview 1")
    assert await chat.posted(until="2026-12-25T08:00") == ["Once", "A Wednesday"]

    assert "The series goes on" in await ann.say("/sendnow 1")
    assert len(await chat.posted(minutes=1)) == 1
    assert "Paused until Sun 27 Dec" in await ann.say("/pause 1 until December 27")
    assert await chat.posted(until="2026-12-27T12:00") == ["A Sunday"]

    await ann.say("/schedule tomorrow 11am | Third")
    await ann.say("/schedule tomorrow noon | Fourth", file=PDF)
    assert "Cancelled #1 and #3" in await ann.say("/cancel 1 3")
    assert "Restored #1 and #3" in await ann.press("Undo")
    assert "Cancel 3 schedules?" in await ann.say("/cancel all")
    assert "Cancelled #1, #3 and #4" in await ann.press("Yes, cancel all")
    await ann.say("/undo 3")
    assert await chat.posted(days=2) == ["Third"]

    assert "cannot be undone" in await ann.say("/erase 4")
    assert "Erased #4" in await ann.press("Erase for good")
    assert "There is no #4" in await ann.say("/undo 4")


async def test_a_failed_or_missed_post_is_reported_and_sent_again(chat):
    ann = chat.ann
    await ann.say("/schedule 2pm | Missed")
    await ann.say("/schedule 2pm | Patient")
    await ann.say("/edit 2 late-limit always")
    await chat.restart(hours=4)
    assert await chat.posted(minutes=5) == ["Patient"]
    notice = chat.notice_to(ann)
    assert "was missed: The bot was not running" in notice
    await ann.dm.press("Send now", under=notice)
    assert await chat.posted(minutes=1) == ["Missed"]

    await ann.say("/schedule 6pm | Refused")
    if chat.has_people:  # a terminal refuses nothing
        chat.refuse_next_post()
        assert await chat.posted(hours=2) == []
        assert "#3" in chat.notice_to(ann)
        assert "1 failed or missed" in await chat.admin.dm.say("/status")
        assert "Only the bot's admins" in await ann.dm.say("/status")
        assert "Sat 19 Dec 18:00 · failed · 1 attempt" in await ann.say("/history 3")
        await ann.press("Send now")
    assert await chat.posted(hours=2) == ["Refused"]
    assert "Sat 19 Dec 18:00 · sent" in await ann.say("/history 3")
    assert f"created · {ann.name}" in ann.last
    assert "no outage" in await chat.admin.dm.say("/status")
