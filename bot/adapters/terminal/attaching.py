"""A typed path as an attachment."""

import asyncio
import mimetypes
import os
import shlex
import stat
from pathlib import Path

from scheduler.content import Attachment, kind_of
from scheduler.errors import Invalid
from scheduler.i18n import _


def split_path(typed: str) -> tuple[str, str]:
    """A path and what follows it. Its spaces may be bare, or quoted as a dragged-in file's are."""
    words = typed.split(" ")
    for length in range(len(words), 0, -1):
        start = " ".join(words[:length])
        for path in map(os.path.expanduser, (start, _unquoted(start))):
            if os.path.exists(path):
                return path, " ".join(words[length:]).strip()
    raise Invalid(_("There is no file {path}.", path=typed))


def _unquoted(text: str) -> str:
    try:
        return " ".join(shlex.split(text))
    except ValueError:
        return text


def attachment(location: str) -> Attachment:
    """The file is read only when it is used, after its size has been checked against the limits."""
    path = Path(location)

    async def fetch() -> bytes:
        try:
            return await asyncio.to_thread(path.read_bytes)
        except OSError as error:
            cause = _(
                "{path} cannot be read: {reason}.", path=str(path), reason=str(error.strerror)
            )
            raise Invalid(cause) from None

    details = path.stat()
    if not stat.S_ISREG(details.st_mode):
        raise Invalid(_("{path} is not an ordinary file.", path=str(path)))
    media_type = mimetypes.guess_type(path.name)[0] or "application/octet-stream"
    return Attachment(kind_of(media_type), path.name, media_type, details.st_size, fetch=fetch)
