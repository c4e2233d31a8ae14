"""The posting queue, and a campaign's texts in random order."""


async def test_the_queue_fills_its_slots_closes_gaps_and_warns_before_it_runs_dry(chat):
    ann = chat.ann
    assert "no slots yet" in await ann.say("/queue")
    assert "Next free slot: Mon 21 Dec 09:00" in await ann.say(
        "/queue slots weekdays at 9am and 5pm"
    )
    assert "Mon 21 Dec 2026 09:00 UTC" in await ann.say("/queue Apples")
    assert "Mon 21 Dec 2026 17:00" in await ann.say("/queue Pears", file=("pear.txt", b"ripe"))
    for text in ("| remove the old sofa", "Figs", "Plums", "Limes"):
        await ann.say(f"/queue {text}")

    await ann.press("Queue")
    await ann.press("Remove")
    assert "Tue 22 Dec 09:00 · Figs" in await ann.press("#3 remove the old s…")
    await ann.press("Move")
    await ann.press("#5 Plums")
    assert "Moved #5 to Mon 21 Dec 09:00." in await ann.press("First")
    assert "Moved #6 to Tue 22 Dec 17:00." in await ann.say("/queue move 6 4")

    await chat.restart()
    posts = await chat.wait(until="2026-12-21T18:00")
    assert "3 posts in the queue" in await ann.say("/queue")
    posts += await chat.wait(until="2026-12-22T10:00")
    assert [(f"{each.at:%a %H}", each.text) for each in posts] == [
        ("Mon 09", "Plums"),
        ("Mon 17", "Apples"),
        ("Tue 09", "Pears"),
    ]
    assert posts[2].files == [b"ripe"]
    if chat.has_people:
        assert "has 2 posts left" in chat.notice_to(ann)
        assert "Tue 22 Dec 17:00 · Limes" in await chat.bob.say("/queue")
        assert "Only moderators" in await chat.bob.say("/queue Mine")
    assert await chat.posted(days=2) == ["Limes", "Figs"]


async def test_a_post_for_a_queue_without_slots_is_kept_while_they_are_asked_for(chat):
    ann = chat.ann
    await ann.say("/queue Apples", file=("apple.txt", b"red"))
    assert "Slots must repeat" in await ann.answer("tomorrow 9am")
    assert "Sun 20 Dec 2026 08:00" in await ann.answer("daily at 8:00")
    assert "1 post keeps its time" in await ann.say("/queue slots off")
    [post] = await chat.wait(days=1)
    assert (post.text, post.files) == ("Apples", [b"red"])


async def test_shuffled_texts_all_go_before_any_comes_again(chat):
    ann, colours = chat.ann, ["Blue", "Green", "Red"]
    made = await ann.say(f"/campaign every 2 hours | {' * '.join(colours)} | shuffle")
    assert "3 texts, in random order" in made
    posts = await chat.posted(hours=12, minutes=1)
    assert sorted(posts[:3]) == sorted(posts[3:]) == colours
    assert "their own order" in await ann.say("/edit 1 shuffle off")
    assert await chat.posted(hours=6) == colours


async def test_a_queue_keeps_its_order_through_pauses_cancels_and_a_new_zone(chat):
    ann = chat.ann
    await ann.say("/queue slots 9am and 5pm")
    assert "I queued nothing" in await ann.say("/queue shuffle")
    for text in ("Apples", "Figs", "Limes"):
        await ann.say(f"/queue {text}")
    await ann.say("/queue move 3 2")
    assert "Paused #1, #2 and #3" in await ann.say("/pause all")
    await ann.say("/resume all")
    await ann.say("/cancel 1 2 3")
    await ann.press("Undo")
    moved = await ann.say("/timezone Tokyo")
    assert "09:00 and 17:00 Asia/Tokyo" in moved
    assert "Move" not in moved.buttons
    assert [(f"{each.at:%a %H}", each.text) for each in await chat.wait(hours=37)] == [
        ("Sun 00", "Apples"),
        ("Sun 08", "Limes"),
        ("Mon 00", "Figs"),
    ]


async def test_queued_posts_that_are_given_a_zone_keep_their_own_clock_times(chat):
    for line in ("slots daily at 9am", "Apples", "Figs"):
        await chat.ann.say(f"/queue {line}")
    assert "No longer in the queue: #1 and #2" in await chat.ann.say("/edit 1 2 zone Berlin")
    assert [f"{each.at:%a %H}" for each in await chat.wait(days=2)] == ["Sun 08", "Mon 08"]
