"""What the parts of the WhatsApp adapter share."""

from bot.adapters.base import Context
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.graph import Graph
from bot.adapters.whatsapp.messages import Media
from bot.adapters.whatsapp.records import RecordStore
from bot.adapters.whatsapp.templates.approved import ApprovedTemplates
from bot.adapters.whatsapp.window import Tier, WindowRules
from storage.whatsapp.chats import ChatState


class Account:
    """The connection to Meta, and all that the adapter keeps in memory."""

    def __init__(self, context: Context) -> None:
        limits, clock = context.config.limits, context.clock
        self.context = context
        self.config = context.config.section(WhatsAppConfig)
        self.started_at = clock.now()
        self.rules = WindowRules(self.config.window_margin)
        self.graph = Graph(self.config)
        self.media = Media(self.graph, clock, max(limits.attachment_mb, limits.import_mb))
        self.templates = ApprovedTemplates(self.graph, clock, self.config)
        self.tier = Tier(self.graph, clock, self.rules)


class Part:
    """One job of the adapter. It keeps no state, so it is made wherever it is needed."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self._rules = account.rules
        self._clock = account.context.clock
        self._service = account.context.service
        self._database = RecordStore(account.context.database)

    async def _read_chat(self, chat: str) -> ChatState:
        async with self._database.read() as tx:
            return await tx.chats.get(chat)
