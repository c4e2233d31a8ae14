"""The admin claim: the first admin is whoever sends the bot the code that its log prints.

This holds only while the configuration names no admin.
"""

import hmac
import logging
import secrets

from scheduler.errors import Conflict, Forbidden
from scheduler.i18n import _
from scheduler.policy import ClaimedAdmins
from scheduler.roles import Caller
from scheduler.service.access import Part
from scheduler.store import Transaction

log = logging.getLogger(__name__)

ADMIN_NOTE, _CODE_NOTE = "claimed admin", "claim code"
_LETTERS = "ABCDEFGHJKMNPQRSTVWXYZ23456789"  # None of these is easily mistaken for another.
_LENGTH = 16  # 78 bits


class AdminClaim(Part):
    @property
    def is_open(self) -> bool:
        """Whether there is no admin yet, as far as this process knows."""
        admins = self._core.policy.admins
        return isinstance(admins, ClaimedAdmins) and not admins

    async def load(self) -> None:
        """Learn of an admin claim that was made before this start, or through another worker."""
        if self.is_open:
            async with self._core.store.read() as tx:
                self._adopt(await tx.notes.get(ADMIN_NOTE, self._core.clock.now()))

    async def offer(self) -> None:
        """Print the code, if there is no admin. Every worker prints the same one."""
        if self.is_open:
            async with self._core.store.write() as tx:
                code = await tx.notes.get(_CODE_NOTE, self._core.clock.now()) or await _renew(tx)
            _announce(code)

    async def claim(self, caller: Caller, typed: str, *, is_private: bool) -> None:
        """Make the caller the admin. A code that others could read is replaced instead."""
        await self.load()
        if self._access.is_admin(caller):
            return
        if not self.is_open:
            raise Conflict(_("This bot has an admin already."), field="code")
        async with self._core.store.read() as tx:
            await self._require_code(tx, typed)  # A wrong guess never takes the lock for writing.
        async with self._core.store.write() as tx:
            await self._require_code(tx, typed)
            if is_private:
                await tx.notes.put(ADMIN_NOTE, caller.id)
                await tx.notes.delete(_CODE_NOTE)
            else:
                code = await _renew(tx)
        if not is_private:
            _announce(code)
            message = _(
                "Others could read that code, so it is void. "
                "My log has a new one. Send it to me in a private chat."
            )
            raise Forbidden(message, field="code")
        self._adopt(caller.id)
        log.info("%s is now the admin", caller.id)

    async def _require_code(self, tx: Transaction, typed: str) -> None:
        code = await tx.notes.get(_CODE_NOTE, self._core.clock.now())
        if not (code and hmac.compare_digest(_normalized(code), _normalized(typed))):
            raise Forbidden(_("That is not the code in my log."), field="code")

    def _adopt(self, admin: str | None) -> None:
        admins = self._core.policy.admins
        if admin and isinstance(admins, ClaimedAdmins):
            admins[:] = [admin]
            self._access.forget_places()


async def _renew(tx: Transaction) -> str:
    letters = "".join(secrets.choice(_LETTERS) for _index in range(_LENGTH))
    code = "-".join(letters[start : start + 4] for start in range(0, _LENGTH, 4))
    await tx.notes.put(_CODE_NOTE, code)
    return code


def _announce(code: str) -> None:
    log.warning("There is no admin yet. To become one, send the bot privately: /claim %s", code)


def _normalized(code: str) -> bytes:
    return "".join(filter(str.isalnum, code[:100])).upper().encode()
