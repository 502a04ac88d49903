"""Health, readiness and metrics. They take no token, and tell nothing of any account."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, get_args

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from api.models.base import Told, example
from api.service import Service, service_of
from domain.submission import RefusedError, UnavailableError
from ledger.service import jobs
from ledger.store import head_of

router = APIRouter(tags=["Operating"], generate_unique_id_function=lambda route: route.name)


class Health(Told):
    model_config = example({"status": "ok"})

    status: Literal["ok"] = "ok"


class LedgerCollector(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[GaugeMetricFamily]:
        up = 0
        with suppress(RefusedError), self._service.database.reading() as connection:
            events, counts = head_of(connection), jobs.counts(connection)
            by_status = GaugeMetricFamily("hostbank_jobs", "Jobs, by status.", labels=["status"])
            for status in get_args(jobs.Status):
                by_status.add_metric([status], counts.get(status, 0))
            yield from (GaugeMetricFamily("hostbank_events", "Events in the ledger.", events), by_status)
            up = 1
        yield GaugeMetricFamily("hostbank_ledger_up", "Whether the ledger can be read.", up)


@router.get("/healthz")
async def health() -> Health:
    """The server is running."""
    return Health()


@router.get("/readyz")
def readiness(request: Request) -> Health:
    """The ledger can be read, and has this version's schema. If not, 503."""
    try:
        service_of(request).database.check(again=True)
    except RefusedError as error:
        raise UnavailableError("", "it is missing, damaged or of another version") from error
    return Health()


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(request: Request) -> Response:
    """For Prometheus."""
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)
