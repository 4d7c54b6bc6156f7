"""A client for a running server."""

import json
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from ontolive.errors import InvalidInput, OntoliveError, Position, SourceError

Url = Annotated[
    str | None,
    typer.Option("--url", "--server", metavar="URL", help="The address of a running server.", show_default=False),
]


class Client:
    def __init__(self, url: str, token: str | None) -> None:
        if not url.startswith(("http://", "https://")):
            raise InvalidInput(f"{url} is not an http or https URL")
        self._url, self._token = url.rstrip("/").removesuffix("/sparql"), token

    def json(
        self,
        method: str,
        path: str,
        body: Mapping[str, Any] | bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Any:
        import http.client
        import urllib.error
        import urllib.request

        class NoRedirects(urllib.request.HTTPRedirectHandler):
            """urllib would follow a redirect of a change with a GET, which succeeds and changes nothing."""

            def redirect_request(self, *arguments: Any, **keywords: Any) -> urllib.request.Request | None:
                return super().redirect_request(*arguments, **keywords) if method == "GET" else None

        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        request = urllib.request.Request(self._url + path, data, dict(headers or {}), method=method)
        request.add_header(
            "Content-Type", "application/octet-stream" if isinstance(body, bytes) else "application/json"
        )
        try:
            if self._token:
                request.add_unredirected_header("Authorization", f"Bearer {self._token.encode().decode('latin-1')}")
            with urllib.request.build_opener(NoRedirects).open(request, timeout=600) as response:
                return json.load(response)
        except urllib.error.HTTPError as error:
            raise _refusal(error.code, error.read()) from None
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise SourceError(
                f"no answer from Ontolive at {self._url}: {getattr(error, 'reason', error)}",
                hint="name the server with --url",
            ) from None


def _refusal(status: int, body: bytes) -> OntoliveError:
    try:
        problem = json.loads(body)
        hint = "set ONTOLIVE_TBOX_SECRET to the server's secret" if status == 401 else problem.get("hint")
        found = "".join(f"\n  {v['axiom']}: {', '.join(v['individuals'])}" for v in problem.get("violations", ()))
        return OntoliveError(
            problem["detail"] + found,
            code=problem["code"],
            hint=hint,
            position=Position(**problem["position"]) if "position" in problem else None,
        )
    except (ValueError, KeyError, TypeError, AttributeError):
        hint = "give --url the address that it redirects to" if status // 100 == 3 else None
        return SourceError(f"the server answered {status}", hint=hint)
