"""What every request and response has: a size limit, an id, CORS, a line in the log, and errors as problems."""

import logging
import random
import re
import time

from flask import Blueprint, Request, Response, request

from ontolive.runtime.logs import request_id
from ontolive.web.bodies import limit_body
from ontolive.web.problems import problem
from ontolive.web.service import Service

_ID = re.compile(r"[\w.:-]{1,80}", re.ASCII)
_ALLOWED_HEADERS = "Accept, Authorization, Content-Type, Idempotency-Key, If-Match, If-None-Match, TBox-Min-Version"

_log = logging.getLogger("ontolive.requests")


def register(routes: Blueprint, service: Service) -> None:
    settings = service.settings
    routes.register_error_handler(Exception, problem)

    @routes.before_request
    def begin() -> None:
        current: Request = request._get_current_object()  # type: ignore[attr-defined]
        limit_body(current, settings.max_request_bytes)
        offered = current.environ.get("HTTP_X_REQUEST_ID", "")
        request_id.set(offered if _ID.fullmatch(offered) else f"{random.getrandbits(64):016x}")
        current.environ["ontolive.began"] = time.perf_counter()

    @routes.after_request
    def end(response: Response) -> Response:
        environ, headers = request.environ, response.headers
        headers.add("X-Request-Id", request_id.get())
        headers.add("X-Content-Type-Options", "nosniff")
        if settings.cors_origins:
            _allow_origin(response, settings.cors_origins)
        service.metrics.count("requests", f"{max(response.status_code // 100, 2)}xx")
        if (
            settings.access_log
            and _log.isEnabledFor(logging.INFO)
            and not environ["PATH_INFO"].endswith(("/live", "/ready", "/metrics"))
        ):
            spent = round((time.perf_counter() - environ.get("ontolive.began", time.perf_counter())) * 1000, 2)
            fields = {
                "method": environ["REQUEST_METHOD"],
                "path": environ["PATH_INFO"],
                "status": response.status_code,
                "milliseconds": spent,
            }
            _log.handle(_log.makeRecord(_log.name, logging.INFO, "", 0, "request", (), None, extra={"fields": fields}))
        return response


def _allow_origin(response: Response, origins: tuple[str, ...]) -> None:
    origin = request.headers.get("Origin")
    response.vary.add("Origin")
    if origin and ("*" in origins or origin in origins):
        response.headers["Access-Control-Allow-Origin"] = "*" if "*" in origins else origin
        response.headers["Access-Control-Expose-Headers"] = "ETag, Link, Query-Warning, TBox-Version, X-Request-Id"
        if request.method == "OPTIONS":
            response.headers["Access-Control-Allow-Methods"] = response.headers.get("Allow", "GET, POST")
            response.headers["Access-Control-Allow-Headers"] = _ALLOWED_HEADERS
            response.headers["Access-Control-Max-Age"] = "3600"
