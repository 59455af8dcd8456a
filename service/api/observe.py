"""Structured logs and Prometheus metrics."""

import json
import logging
import time
from datetime import UTC, datetime

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

log = logging.getLogger("service.requests")
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class JsonLines(logging.Formatter):
    """One JSON object a line, with the secrets blanked wherever they turn up."""

    def __init__(self, secrets: list[str]) -> None:
        super().__init__()
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "message": record.getMessage(),
            **{key: value for key, value in vars(record).items() if key not in _STANDARD},
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        for secret in self._secrets:
            entry = {
                key: value if isinstance(value, int | float) else str(value).replace(secret, "***")
                for key, value in entry.items()
            }
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        return json.dumps(
            {"time": moment, "level": record.levelname.lower(), "logger": record.name, **entry}, default=str
        )


def log_as_json(secrets: list[str]) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines(secrets))
    handler.addFilter(lambda record: record.levelno >= logging.WARNING or record.name.startswith("service"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("service").setLevel(logging.INFO)
    logging.captureWarnings(True)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Histogram("pecoef_request_seconds", "Time to answer.", ["route", "status"], registry=registry)
        self.tables = Counter("pecoef_tables", "Tables served, by where they came from.", ["source"], registry=registry)
        self.runs = Gauge("pecoef_runs", "Runs in the store, by status.", ["status"], registry=registry)
        self.database = Gauge("pecoef_database_up", "1 if the database answers.", registry=registry)


class Observer:
    """Times and logs each request. The query is left out, in case a token was put there."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        start, status = time.perf_counter(), 500

        async def watched(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            return await self._app(scope, receive, watched)
        finally:
            seconds = time.perf_counter() - start
            self._metrics.requests.labels(getattr(scope.get("route"), "path", "other"), status).observe(seconds)
            log.info(
                "request",
                extra={
                    "method": "HEAD" if scope.get("head") else scope["method"],
                    "path": scope["path"][:200],
                    "status": status,
                    "seconds": round(seconds, 4),
                },
            )
