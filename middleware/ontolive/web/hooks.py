"""`/tbox/hooks`: the push events of GitHub and GitLab. Of a payload, only the name of the branch is used."""

import time
from urllib.parse import parse_qs

from flask import Blueprint, Response, request

from ontolive.errors import InvalidInput
from ontolive.web.bodies import whole_body
from ontolive.web.deliveries import require_parameters
from ontolive.web.problems import Refusal, json_response
from ontolive.web.protocol import parse_json
from ontolive.web.service import Service
from ontolive.web.signatures import verify, verify_github, verify_token

#: Both services take a delivery for failed after ten seconds.
_PATIENCE_SECONDS = 7


def register(routes: Blueprint, service: Service) -> None:
    settings, pushes = service.settings, service.engine.upkeep.pushes

    def secret() -> str:
        if not (settings.tbox_secret and settings.git_repository):
            hint = "start the server with ONTOLIVE_TBOX_SECRET and ONTOLIVE_GIT_REPOSITORY set"
            raise Refusal(403, "changes-disabled", "git webhooks are disabled", hint)
        return settings.tbox_secret

    def answer(event: str, is_push: bool, payload: bytes) -> Response:
        require_parameters(())
        if not event:
            raise InvalidInput("no header names the event")
        if not is_push:
            return json_response({"ignored": f"only a push changes the ontology, and this is a {event} event"})
        if not isinstance(push := parse_json(payload), dict) or not isinstance(push.get("ref"), str):
            raise InvalidInput("a push event needs a ref")
        if push["ref"] != f"refs/heads/{settings.git_branch}":
            return json_response({"ignored": f"the ontology follows the branch {settings.git_branch}"})
        if set(str(push.get("after"))) == {"0"}:
            return json_response({"ignored": "the branch was deleted, and the ontology stays as it is"})
        service.engine.upkeep.start()
        try:
            commit, receipt = pushes.look().result(_PATIENCE_SECONDS)
        except TimeoutError:
            return json_response({"pending": "the history, or else the server's log, will show the outcome"}, 202)
        return json_response({"commit": commit, **(receipt or {"ignored": "this commit has been applied before"})})

    @routes.post("/tbox/hooks/github")
    def github() -> Response:
        verify_github(secret(), request.headers.get("X-Hub-Signature-256", ""), body := whole_body())
        if request.mimetype == "application/x-www-form-urlencoded":
            body = parse_qs(body.decode("latin-1"), encoding="latin-1").get("payload", [""])[0].encode("latin-1")
        event = request.headers.get("X-GitHub-Event", "")
        return answer(event, event == "push", body)

    @routes.post("/tbox/hooks/gitlab")
    def gitlab() -> Response:
        key, headers = secret(), request.headers
        try:
            verify_token(key, headers.get("X-Gitlab-Token", ""))
        except Refusal:
            # A webhook may have a secret token, a signing token or both, and either may be the secret.
            if (signatures := headers.get("webhook-signature")) is None:
                raise
            message_id, timestamp = headers.get("webhook-id", ""), headers.get("webhook-timestamp", "")
            verify(key, message_id, timestamp, signatures, whole_body(), now=time.time())
        event = headers.get("X-Gitlab-Event", "")
        return answer(event, event == "Push Hook", whole_body())
