"""`/healthz` and `/metrics`. They need no token, and so hold no room, user or text."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Literal

import prometheus_client as prometheus
from fastapi import APIRouter, Response
from prometheus_client import Counter, Histogram, Metric
from prometheus_client.core import GaugeMetricFamily
from pydantic import BaseModel, Field

from bot.app import App
from bot.http.tokens import caller_named
from scheduler.delivery import UNDELIVERED, Delivery, State
from scheduler.dispatch.dispatcher import POLL
from scheduler.outcomes import Outcome
from scheduler.roles import Permit, Role
from scheduler.rooms import platform_of
from scheduler.store import StoreUnavailable

STUCK = timedelta(seconds=6 * POLL)  # an idle dispatcher finishes a round every poll
_LATENESS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 3_600, 86_400)  # seconds


class Health(BaseModel):
    status: Literal["ok", "stuck"]
    last_step: datetime = Field(description="When the dispatcher last finished a round.")


def routes(app: App) -> APIRouter:
    router, metrics = APIRouter(tags=["Monitoring"]), _Metrics(app)
    stuck = {"model": Health, "description": "The dispatcher is stuck, or has lost its database."}

    @router.head("/healthz", include_in_schema=False)  # as uptime monitors ask
    @router.get("/healthz", responses={503: stuck})
    async def health(response: Response) -> Health:
        """A platform that is down does not fail this, since a restart would not mend it."""
        last_step = app.dispatcher.last_step
        if app.clock.now() - last_step <= STUCK:
            return Health(status="ok", last_step=last_step)
        response.status_code = 503
        return Health(status="stuck", last_step=last_step)

    text = {"content": {"text/plain": {"schema": {"type": "string"}}}}

    @router.get("/metrics", response_class=Response, responses={200: text})
    async def prometheus_metrics() -> Response:
        return Response(await metrics.render(), media_type=prometheus.CONTENT_TYPE_PLAIN_0_0_4)

    return router


class _Metrics:
    """Counters are this worker's own. Gauges come from the database, alike in every worker."""

    def __init__(self, app: App) -> None:
        self._app = app
        self._gauges: list[Metric] = []
        self._registry = prometheus.CollectorRegistry()
        self._registry.register(self)
        prometheus.ProcessCollector(registry=self._registry)
        self._outcomes = Counter(
            "postdate_outcomes",
            "Attempts to send, by how they ended.",
            ["platform", "kind", "outcome"],
            registry=self._registry,
        )
        self._lateness = Histogram(
            "postdate_lateness_seconds",
            "From a post's due time until the platform took it.",
            ["platform"],
            buckets=_LATENESS,
            registry=self._registry,
        )
        # Each series is created at zero, or Prometheus would miss its first increase.
        for platform in app.adapters:
            self._lateness.labels(platform)
            for outcome in ("sent", "transient", "permanent"):
                self._outcomes.labels(platform, "post", outcome)
        app.dispatcher.observers.append(self._observe)

    async def render(self) -> bytes:
        app = self._app
        try:
            stored = await self._from_database()
        except StoreUnavailable:  # The other metrics matter most while the database is down.
            stored = None
        idle = (app.clock.now() - app.dispatcher.last_step).total_seconds()
        self._gauges = [
            _gauge("database_up", "Whether the database answered.", stored is not None),
            _gauge("dispatcher_age_seconds", "Since the dispatcher finished a round.", idle),
            *(stored or ()),
        ]
        return prometheus.generate_latest(self._registry)

    def collect(self) -> Iterable[Metric]:
        return self._gauges

    def _observe(self, delivery: Delivery, outcome: Outcome) -> None:
        platform = platform_of(delivery.room)
        self._outcomes.labels(platform, delivery.kind, type(outcome).__name__.lower()).inc()
        if delivery.kind == "post" and delivery.state is State.SENT and delivery.sent_at:
            late = delivery.sent_at - delivery.due_at
            self._lateness.labels(platform).observe(late.total_seconds())

    async def _from_database(self) -> list[Metric]:
        app, now = self._app, self._app.clock.now()
        statuses = await app.service.lookup.status(caller_named("", Permit(Role.ADMIN), now))
        up = _family("platform_up", "Whether it is configured, and the latest sends reached it.")
        backlog = _family("backlog", "Posts that are due and not yet delivered.", "state")
        age = _family("backlog_age_seconds", "How long the oldest queued post has been due.")
        failed = _family("undelivered", "Posts of the last day, of the latest 100 such.", "state")
        for each in statuses:
            up.add_metric([each.name], each.configured and not each.outage)
            backlog.add_metric([each.name, "queued"], each.backlog.queued)
            backlog.add_metric([each.name, "held"], each.backlog.held)
            age.add_metric([each.name], (now - (each.backlog.oldest or now)).total_seconds())
            for state in UNDELIVERED:
                failed.add_metric([each.name, state], sum(f.state is state for f in each.failures))
        gauges: list[Metric] = [up, backlog, age, failed]
        for name, adapter in app.adapters.items():
            for figure in await adapter.figures():
                short = figure.name.removeprefix(f"{name}_")
                gauges.append(_gauge(f"{name}_{short}", figure.label, figure.value))
        return gauges


def _gauge(name: str, about: str, value: float) -> Metric:
    return GaugeMetricFamily(f"postdate_{name}", about, value)


def _family(name: str, about: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"postdate_{name}", about, labels=["platform", *labels])
