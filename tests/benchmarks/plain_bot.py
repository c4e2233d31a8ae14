"""A bot written in an evening, on the same libraries: `/schedule WHEN | TEXT`.

It checks that the caller is an admin and syncs every commit. It has no history, no retries and no
pacing. It imports nothing of Postdate's, and is run as a script.
"""

import os
from datetime import UTC

import dateparser
from apscheduler.jobstores.sqlalchemy import SQLAlchemyJobStore
from apscheduler.schedulers.asyncio import AsyncIOScheduler
from sqlalchemy import create_engine, event
from telegram import ChatMember
from telegram.ext import Application, CommandHandler

SETTINGS = {"PREFER_DATES_FROM": "future", "TIMEZONE": "UTC", "RETURN_AS_TIMEZONE_AWARE": True}

engine = create_engine("sqlite:///plain.db")
scheduler = AsyncIOScheduler(jobstores={"default": SQLAlchemyJobStore(engine=engine)}, timezone=UTC)


@event.listens_for(engine, "connect")
def configure(connection, _record):
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")


async def schedule(update, context):
    member = await update.effective_chat.get_member(update.effective_user.id)
    if member.status not in (ChatMember.ADMINISTRATOR, ChatMember.OWNER):
        await update.message.reply_text("Only admins can schedule.")
        return
    phrase, _bar, text = " ".join(context.args).partition("|")
    when = dateparser.parse(phrase, languages=["en"], settings=SETTINGS)
    if when is None or not text.strip():
        await update.message.reply_text("Try: /schedule tomorrow 9am | Hello")
        return
    arguments = [update.effective_chat.id, text.strip()]
    job = scheduler.add_job(post, "date", arguments, run_date=when, misfire_grace_time=None)
    await update.message.reply_text(f"Scheduled #{job.id} for {when:%a %d %b %H:%M} UTC")


async def post(chat_id, text):
    await application.bot.send_message(chat_id, text)


async def start(_application):
    scheduler.start()


if __name__ == "__main__":
    application = (
        Application.builder()
        .token(os.environ["POSTDATE_TELEGRAM__TOKEN"])
        .base_url(os.environ["POSTDATE_TELEGRAM__API_URL"] + "/bot")
        .post_init(start)
        .build()
    )
    application.add_handler(CommandHandler("schedule", schedule))
    application.run_polling()
