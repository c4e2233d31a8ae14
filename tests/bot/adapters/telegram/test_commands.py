"""Who is heard, where, and how the answer comes."""

import pytest


async def test_a_moderator_schedules_and_a_member_is_refused(scene):
    assert "Only moderators" in await scene.ask("/schedule in 1h Spam", by=scene.bob)
    assert "#1" in await scene.ask("/schedule@Postdate_Bot in 1h Hello")
    assert "#1" in await scene.ask("/scheduled", by=scene.bob)
    assert [each.text for each in await scene.posted()] == ["Hello"]
    assert "schedule" in scene.telegram.menu
    assert "answer" not in scene.telegram.menu


async def test_a_reply_finds_the_schedule_of_a_post_or_a_confirmation(scene):
    await scene.say("/schedule every hour Tea")
    confirmation = scene.club.last
    await scene.say("/schedule in 3 days Cake")
    (post,) = await scene.posted()
    assert "Paused #1" in await scene.ask("pause it", reply_to=post)
    assert "Resumed #1" in await scene.ask("resume it", reply_to=confirmation)


async def test_everyone_is_an_author_in_their_own_chat(scene):
    dm = scene.bob.dm
    await scene.say("/schedule in 1h Water the ferns", dm, scene.bob)
    assert [each.text for each in await scene.posted(dm)] == ["Water the ferns"]


async def test_what_is_not_for_the_bot_gets_no_answer_and_costs_no_request(scene):
    await scene.say("/schedule@other_bot in 1h Hello")
    await scene.say("/schedule in 1h Hello", extra={"is_automatic_forward": True})
    await scene.say("See you tomorrow 9am")
    assert not scene.club.posts
    assert not scene.telegram.called("getChat")


async def test_an_anonymous_admin_moderates_and_someone_writing_as_a_channel_does_not(scene):
    own_channel = scene.telegram.channel("Bob's")
    assert "Only moderators" in await scene.ask("/schedule in 1h Spam", by=own_channel)
    await scene.say("/schedule in 1h Hello", by=scene.club)
    assert (await scene.get()).author == scene.club.room


async def test_an_anonymous_admin_presses_buttons_as_the_group_too(scene):
    scene.club.anonymous.add(scene.ann)
    await scene.say("/schedule at 5 Tea", by=scene.club)
    await scene.press("17:00")
    assert (await scene.get()).author == scene.club.room
    for label in ("Edit", "Text"):
        await scene.press(label)
    await scene.say("Coffee", by=scene.club, reply_to=scene.club.last)
    assert "Changed #1" in scene.club.last.text
    await scene.say("/history 1", by=scene.club)
    assert not [text for text in scene.club.texts if "ann" in text.casefold()]


async def test_roles_are_found_when_telegram_will_not_look_a_member_up(scene):
    scene.telegram.fail(400, "getChatMember", times=None, description="CHAT_ADMIN_REQUIRED")
    assert "#1" in await scene.ask("/schedule in 1h Hello")
    scene.telegram.fail(400, "getChatAdmin", times=None, description="CHAT_ADMIN_REQUIRED")
    assert "#1" in await scene.ask("/scheduled", by=scene.bob)
    assert "Only moderators" in await scene.ask("/cancel 1", by=scene.bob)


async def test_a_moderator_is_not_refused_because_of_an_outage(scene):
    scene.telegram.fail(502, "getChat", times=None)
    assert await scene.ask("/schedule in 1h Hello") == ""
    scene.telegram.mend()
    await scene.adapter.catch_up()
    assert "#1" in scene.club.last.text


async def test_time_is_read_from_when_the_message_was_sent(scene):
    scene.club.say(scene.ann, "/schedule in 1h Hello")
    sent_at = scene.clock.now()
    scene.clock.advance(minutes=40)
    await scene.adapter.catch_up()
    assert ((await scene.get()).next_at - sent_at).total_seconds() == 3600


async def test_editing_the_command_updates_its_schedule(scene):
    command = await scene.say("/schedule in 1h Helo")
    scene.clock.advance(minutes=10)
    scene.club.edit(command, "/schedule in 1h Hello")
    scene.club.edit(command, "/schedule in 1h Hello")  # as a reaction would
    await scene.adapter.catch_up()
    assert len(scene.club.posts) == 2
    assert [each.text for each in await scene.posted(minutes=51)] == ["Hello"]


async def test_a_topic_is_answered_and_posted_to_but_a_reply_chain_is_no_topic(scene):
    forum = scene.group("Forum", topics=[7])
    await scene.say("/schedule in 1h In the topic", forum, topic=7)
    assert forum.last.topic == 7
    await scene.say("/schedule in 1h", forum, reply_to=forum.say(scene.bob, "In General"))
    posts = await scene.posted(forum)
    assert [(each.text, each.topic) for each in posts] == [
        ("In the topic", 7),
        ("In General", None),
    ]


async def test_buttons_work_after_a_restart_and_check_the_presser(scene):
    await scene.say("/schedule in 1h Hello")
    await scene.restart()
    await scene.press("Cancel", by=scene.bob)
    assert "Only moderators" in scene.bob.alerts[0]
    assert len(scene.club.posts) == 1
    await scene.press("Cancel")
    assert (await scene.get()).status == "cancelled"
    assert not scene.telegram.queries


async def test_a_press_that_is_too_old_for_an_alert_is_answered_in_the_chat(scene):
    await scene.say("/schedule in 1h Hello")
    scene.club.press(scene.bob, "Cancel")
    scene.clock.advance(minutes=1)
    await scene.adapter.catch_up()
    assert "Only moderators" in scene.club.last.text


async def test_paging_edits_the_list_in_place(scene):
    for number in range(12):
        await scene.schedule(f"Item {number}", when=f"in {number + 1} hours")
    await scene.say("/scheduled")
    page = scene.club.last
    await scene.press(next(label for label in page.buttons if "Next" in label))
    assert scene.club.posts == [page]
    assert "Item 11" in page.text


async def test_in_privacy_mode_a_question_opens_a_reply(scene):
    quiet = scene.group("Quiet", bot="member")
    command = await scene.say("/schedule", quiet)
    prompt = quiet.last
    assert prompt.markup == {"force_reply": True, "selective": True}
    assert prompt.reply_to is command
    await scene.press("In 1 hour", quiet)
    assert quiet.last.markup == prompt.markup
    assert quiet.last.text.startswith("@ann_admin ")
    await scene.say("Hello", quiet, reply_to=quiet.last)
    assert [each.text for each in await scene.posted(quiet)] == ["Hello"]
    assert prompt not in quiet.messages


@pytest.mark.parametrize("noted", [True, False])
async def test_a_command_typed_into_the_open_reply_does_not_schedule_the_prompt(scene, noted):
    quiet = scene.group("Quiet", bot="member")
    await scene.say("/schedule", quiet)
    if noted:
        quiet.last.text = "In any language"
    else:  # as the first release left it, which spoke only English
        await scene.app.service.notes.delete(f"telegram prompt {quiet.id}:{quiet.last.id}")
    await scene.say("/schedule in 1h", quiet, reply_to=quiet.last)
    assert await scene.posted(quiet) == []


async def test_an_admin_bot_takes_a_plain_answer(scene):
    await scene.say("/schedule")
    assert len(scene.club.posts) == 1
    await scene.say("in 1h")
    await scene.say("Not me", by=scene.bob)
    await scene.say("Hello")
    assert [each.text for each in await scene.posted()] == ["Hello"]


async def test_a_confirmation_notifies_nobody_but_the_post_does(scene):
    await scene.say("/schedule in 1h Ask @bob_member")
    assert ("code", "@bob_member") in scene.club.last.styles
    [post] = await scene.posted()
    assert (post.text, post.styles) == ("Ask @bob_member", [])


@pytest.mark.parametrize("how", ["reply", "username", "mention"])
async def test_a_role_is_granted_to_whoever_is_named(scene, how):
    message = await scene.say("/count" if how == "username" else "/hi@other_bot", by=scene.bob)
    if how == "reply":
        await scene.say("/roles author", reply_to=message)
    elif how == "username":
        await scene.say("/roles author @Bob_Member")
    else:
        styles = [("text_mention", "Bob", {"user": scene.bob.json()})]
        await scene.say("/roles author Bob", styles=styles)
    assert "Scheduled #1" in await scene.ask("/schedule in 1h Hello", by=scene.bob)


async def test_a_tidy_room_loses_the_command_and_its_reply(scene):
    await scene.say("/settings tidy on")
    command = await scene.say("/schedule in 1h Hello")
    reply = scene.club.last
    await scene.posted(minutes=3)
    assert not {command, reply} & set(scene.club.messages)


async def test_a_throttled_reply_is_sent_after_the_wait(scene):
    scene.telegram.fail(429, retry_after=20)
    assert "#1" in await scene.ask("/schedule in 1h Hello")
    refused, sent = scene.telegram.called("send")
    assert sent.at - refused.at >= 20


async def test_a_confirmation_outlasts_an_outage(scene):
    scene.telegram.fail(502, times=None)
    await scene.say("/schedule in 1h Hello")
    await scene.say("/export")
    scene.telegram.mend()
    late, export = await scene.posted(minutes=1)
    assert "Scheduled #1" in late.text
    assert "Send the command again" in export.text


async def test_a_muted_bot_answers_privately(scene):
    muted = scene.group("Muted", bot="member")
    muted.barred.add("can_send_messages")
    await scene.say("/schedule in 1h Hello", muted)
    assert "I may not send messages in Muted" in scene.ann.dm.last.text


async def test_a_spreadsheet_is_imported_and_exported(scene):
    sheet = scene.telegram.file("document", b"when,message\nin 1h,From a sheet\n", "plan.csv")
    assert "plan.csv" in await scene.ask("/import", file=sheet)
    assert "plan.csv" in await scene.ask("/import", reply_to=scene.club.say(scene.bob, file=sheet))
    await scene.press("Import")
    await scene.say("/export")
    assert b"From a sheet" in scene.club.last.file.data
    assert [each.text for each in await scene.posted()] == ["From a sheet"]


async def test_a_preview_shows_the_post_itself(scene):
    photo = scene.telegram.file("photo")
    await scene.say("/schedule in 1h Look", file=photo)
    await scene.say("/preview 1")
    assert (scene.club.last.text, scene.club.last.file) == ("Look", photo)
