"""Attachments: fetched once, checked against the limits, and stored by their digest."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from scheduler.content import Attachment, Content
from scheduler.errors import Invalid, TooLarge
from scheduler.limits import MB
from scheduler.roles import Caller, Role
from scheduler.rooms import Room
from scheduler.service.access import Access
from scheduler.service.core import Core
from scheduler.store import Transaction, read_file

Blobs = Mapping[str, bytes]  # by digest


class Files:
    def __init__(self, core: Core, access: Access) -> None:
        self._core = core
        self._access = access

    async def keep(self, caller: Caller, room: str, content: Content) -> Content:
        """Store the files of a draft that is not finished yet. Unused, they go after a day."""
        place = await self._access.enter(caller, room)
        place.require(Role.AUTHOR, "schedule here")
        content, blobs = await self.fetch(content)
        if blobs:
            async with self._core.store.write() as tx:
                await self.store(tx, place.room, content, blobs)
        return content

    def readable(self, content: Content) -> Content:
        """The same content, with attachments that can be read."""
        return content.reading_from(partial(read_file, self._core.store))

    async def fetch(self, content: Content) -> tuple[Content, Blobs]:
        """Download what is not stored yet."""
        limit = self._core.policy.limits.attachments
        if len(content.attachments) > limit:
            raise Invalid(f"The limit is {limit} attachments a schedule.", field="attachments")
        for each in content.attachments:
            self._check_size(each, each.size)
        attachments, blobs = [], {}
        for each in content.attachments:
            if each.fetch and not each.digest:
                data = await each.fetch()
                self._check_size(each, len(data))
                each = replace(each, size=len(data), digest=hashlib.sha256(data).hexdigest())
                blobs[each.digest] = data
            attachments.append(replace(each, fetch=None))
        return replace(content, attachments=tuple(attachments)), blobs

    async def store(self, tx: Transaction, room: Room, content: Content, blobs: Blobs) -> None:
        """Store fetched files, if the room has space for all of `content`."""
        wanted = {each.digest: each for each in content.attachments if each.digest}
        if not wanted:
            return
        sizes = await tx.files.sizes(wanted) | {key: len(data) for key, data in blobs.items()}
        for digest in wanted.keys() - sizes.keys():
            name = wanted[digest].name
            raise Invalid(f"I no longer have {name}. Send it again.", field="attachments")
        limits = self._core.policy.limits
        space = limits.dm_storage_mb if room.kind == "dm" else limits.room_storage_mb
        used = await tx.files.used_by(room.id)
        if wanted.keys() - used.keys() and sum((used | sizes).values()) > space * MB:
            raise TooLarge(
                f"The limit is {space:,} MB of attachments here. Cancel a schedule to make space.",
                field="attachments",
            )
        for digest, data in blobs.items():
            await tx.files.put(digest, data, self._core.clock.now())

    def _check_size(self, attachment: Attachment, size: int) -> None:
        limit = self._core.policy.limits.attachment_mb
        if size > limit * MB:
            raise TooLarge(
                f"{attachment.name} is {size / MB:.1f} MB. The limit is {limit} MB a file.",
                field="attachments",
            )
