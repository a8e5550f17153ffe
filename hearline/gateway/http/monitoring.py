"""The routes that tell of the server's state: its health, its calls and its metrics."""

from collections.abc import Callable

from fastapi import FastAPI, Request, Response

from hearline.gateway.http import openapi
from hearline.gateway.http.access import HEALTH_PATH
from hearline.gateway.http.responses import PRIVATE, unavailable
from hearline.gateway.http.schemas import Calls, Health
from hearline.gateway.monitoring.overview import CallList, Overview

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"
_ALIVE = {
    "name": "alive",
    "in": "query",
    "description": "With any value or none: answer 200 also while the server is full or stopping.",
    "schema": {"type": "string"},
}


def serve_monitoring(app: FastAPI, check_ready: Callable[[], None], overview: Overview | None) -> None:
    """An application that is part of no server has no `overview`, and so no calls or metrics."""

    @app.head(HEALTH_PATH, include_in_schema=False)
    @app.get(HEALTH_PATH, responses=openapi.refusals(503), openapi_extra={"parameters": [_ALIVE]})
    async def health(request: Request) -> Health:
        """Answers 200 while a new call would be taken."""
        if "alive" in request.query_params:
            return Health(status="ok")
        if overview is None:
            check_ready()
        elif (capacity := await overview.capacity()).calls <= 0:
            raise unavailable(capacity.bound)
        return Health(status="ok")

    @app.get("/v1/calls", response_model=Calls, responses=openapi.refusals(401, 403))
    async def calls() -> Response:
        """The calls that are live, and the last that ended."""
        found = await overview.call_list() if overview else CallList(0, [], [])
        listed = Calls(live_count=found.live_count, live=found.live, recent=found.recent)
        return Response(listed.model_dump_json(), 200, PRIVATE, "application/json")

    if overview is None:
        return
    described = {200: {"content": {"text/plain": {"schema": {"type": "string"}}}}}

    @app.get("/metrics", response_class=Response, responses=openapi.refusals(401, 403) | described)
    async def metrics() -> Response:
        """The figures of all workers, for Prometheus."""
        return Response(await overview.metrics(), 200, PRIVATE, _PROMETHEUS_TEXT)
