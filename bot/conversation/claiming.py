"""Claiming the bot, which even somebody outside `allowed_rooms` must be able to do."""

from bot.chat import Request
from bot.conversation.command_parser import split_command
from scheduler.errors import Refusal
from scheduler.service import Service


async def claim(service: Service, request: Request, code: str) -> None:
    caller, room = request.caller, request.room
    is_private = caller.audience is None and (room.kind == "dm" or caller.id != room.id)
    await service.claims.claim(caller, code, is_private=is_private)


async def has_just_claimed(service: Service, request: Request) -> bool:
    """Whether an outsider's request is /claim with the right code. They are then the admin."""
    parsed = split_command(request.content.text.strip()) if service.claims.is_open else None
    if parsed is None or parsed.name != "claim":
        return False
    try:
        await claim(service, request, parsed.args.plain)
    except Refusal:
        return False
    return True
