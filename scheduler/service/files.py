"""Attachments: fetched once, checked against the limits, and stored by their digest."""

import asyncio
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from scheduler.content import Attachment, Content
from scheduler.dispatch.batch import Batch
from scheduler.errors import Invalid, NotDownloadable, TooLarge
from scheduler.i18n import _, formats, shortened
from scheduler.limits import MB
from scheduler.roles import Caller
from scheduler.rooms import Room, platform_of
from scheduler.schedule import Message
from scheduler.service.access import Part
from scheduler.service.bounds import check_message
from scheduler.service.place import Place
from scheduler.service.quota import Quota
from scheduler.service.quota_refusals import check_limit
from scheduler.store import read_file
from scheduler.usage import Usage

Blobs = Mapping[str, bytes]  # by digest

_ONE_TRANSACTION = 10 * MB  # writing more at once would hold up the posts
_NAME_SHOWN = 200


@dataclass(eq=False)
class Files(Part):
    _quota: Quota

    async def keep(self, caller: Caller, room: str, content: Content) -> Content:
        """Store the files of a draft that is not finished yet. Unused, they go after a day."""
        return await self.keep_in(caller, await self._access.enter(caller, room), content)

    async def keep_in(self, caller: Caller, place: Place, content: Content) -> Content:
        """As `keep`, for a place that has been entered already."""
        place.require_scheduling()
        check_message(Message(content))
        content, blobs = await self.fetch(content)
        await self._quota.refresh(caller)
        if blobs := await self.store_ahead(caller, place.room, blobs):
            async with self._core.batch() as batch:
                await self.store(batch, caller, place.room, content, blobs, Usage())
        return content

    def readable(self, content: Content) -> Content:
        """The same content, with attachments that can be read."""
        return content.reading_from(partial(read_file, self._core.store))

    async def fetch(self, content: Content) -> tuple[Content, Blobs]:
        """Download what is not stored yet."""
        limit = self._core.policy.limits.attachments
        check_limit("attachments", len(content.attachments), limit, "attachments")
        for attachment in content.attachments:
            if not self._is_kept_elsewhere(attachment):
                self._check_size(attachment, attachment.size)
        attachments, blobs = [], {}
        for attachment in content.attachments:
            if (data := await self._download(attachment)) is not None:
                attachment = replace(attachment, size=len(data), digest=await _digest(data))
                blobs[attachment.digest] = data
            attachments.append(replace(attachment, fetch=None))
        return replace(content, attachments=tuple(attachments)), blobs

    async def _download(self, attachment: Attachment) -> bytes | None:
        """None if it is stored already, or if only its platform's id for it can be kept."""
        if attachment.digest or not attachment.fetch:
            return None
        try:
            self._check_size(attachment, attachment.size)
            data = await attachment.fetch()
            self._check_size(attachment, len(data))
        except (TooLarge, NotDownloadable):
            if self._is_kept_elsewhere(attachment):
                return None
            raise
        return data

    def _is_kept_elsewhere(self, attachment: Attachment) -> bool:
        platform = self._core.platforms.get(platform_of(attachment.native_id))
        return bool(platform and platform.keeps_files and not attachment.digest)

    async def store_ahead(self, caller: Caller, room: Room, blobs: Blobs) -> Blobs:
        """Store files one by one if they are too large together. Returns those left to store."""
        sizes = {digest: len(data) for digest, data in blobs.items()}
        if sum(sizes.values()) <= _ONE_TRANSACTION:
            return blobs
        await self._quota.check_fit(caller, {room: (Usage(), sizes)})
        for digest, data in blobs.items():
            async with self._core.batch() as batch:
                await self._quota.admit(batch, caller, room, Usage(), {digest: len(data)})
                await _put(batch, caller, room, {digest: data})
        return {}

    async def store(
        self,
        batch: Batch,
        caller: Caller,
        room: Room,
        content: Content,
        blobs: Blobs,
        growth: Usage,
    ) -> list[str]:
        """Store fetched files, if there is space for all of `content`'s files and for `growth`.

        Returns notes for the confirmation.
        """
        sizes = {digest: len(data) for digest, data in blobs.items()}
        if stored := content.digests - sizes.keys():
            sizes |= await batch.tx.files.sizes(stored)
        for attachment in content.attachments:
            if attachment.digest and attachment.digest not in sizes:
                name = shortened(attachment.name, _NAME_SHOWN)
                raise Invalid(
                    _("I no longer have {file}. Send it again.", file=name), field="attachments"
                )
        notes = await self._quota.admit(batch, caller, room, growth, sizes)
        if blobs:
            await _put(batch, caller, room, blobs)
        return notes

    def _check_size(self, attachment: Attachment, size: int) -> None:
        limit = self._core.policy.limits.attachment_mb
        if size > limit * MB:
            raise TooLarge(
                _(
                    "{file} is {size} MB. The limit is {limit} MB a file.",
                    file=shortened(attachment.name, _NAME_SHOWN),
                    size=formats.number(round(size / MB, 1)),
                    limit=limit,
                ),
                field="attachments",
            )


async def _put(batch: Batch, caller: Caller, room: Room, blobs: Blobs) -> None:
    tx = batch.tx
    new = blobs.keys() - (await tx.files.sizes(blobs)).keys()
    await tx.ledger.charge_files(new, room.id, caller.id)
    for digest, data in blobs.items():
        await tx.files.put(digest, data, batch.now)


async def _digest(data: bytes) -> str:
    if len(data) < MB:
        return hashlib.sha256(data).hexdigest()
    return (await asyncio.to_thread(hashlib.sha256, data)).hexdigest()
