"""/healthz and /metrics"""

from contextlib import suppress

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from core import __version__
from service.api.services import Ours
from service.store.database import UnavailableError
from service.store.jobs import STATUSES

router = APIRouter(tags=["service"])


@router.get("/healthz")
async def health(request: Request) -> dict[str, str]:
    """200 once the service is ready. It stays so with the database down, since tables are still served."""
    return {
        "status": "ok",
        "database": "up" if request.app.state.services.store.database.reachable else "down",
        "version": __version__,
    }


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(services: Ours) -> Response:
    """For Prometheus."""
    with suppress(UnavailableError):
        counts = services.store.jobs.counts()
        for status in STATUSES:
            services.metrics.runs.labels(status).set(counts.get(status, 0))
    services.metrics.database.set(services.store.database.reachable)
    return Response(generate_latest(services.metrics.registry), media_type=CONTENT_TYPE_LATEST)
