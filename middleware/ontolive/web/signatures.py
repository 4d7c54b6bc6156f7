"""How webhooks prove that they know the secret: Standard Webhooks' scheme `v1`, GitHub's signature, GitLab's token."""

import base64
import binascii
import hmac
import re

from ontolive.web.problems import Refusal

TOLERANCE_SECONDS = 300


def verify(secret: str, message_id: str, timestamp: str, signatures: str, body: bytes, *, now: float) -> None:
    """Raise unless one of the space-separated signatures is right, and the timestamp is near `now`."""
    if not message_id or not re.fullmatch(r"[0-9]{1,15}", timestamp):
        raise _refusal("a signature needs the headers webhook-id and webhook-timestamp, in seconds since 1970")
    # WSGI reads headers as Latin-1, so this gives back the bytes that were signed.
    content = f"{message_id}.{timestamp}.".encode("latin-1", "replace") + body
    expected = [b"v1," + base64.b64encode(hmac.digest(key, content, "sha256")) for key in _keys(secret)]
    offered = signatures.encode("latin-1", "replace").split()
    if not any(hmac.compare_digest(signature, right) for signature in offered for right in expected):
        raise _refusal("the signature is wrong", "sign ID.TIMESTAMP.BODY with HMAC-SHA256, and send v1,BASE64")
    if abs(now - int(timestamp)) > TOLERANCE_SECONDS:
        message = f"the signature's timestamp is more than {TOLERANCE_SECONDS} seconds from the server's time"
        raise _refusal(message, "sign each attempt anew, and check both clocks", "stale-signature")


def verify_github(secret: str, signature: str, body: bytes) -> None:
    """`signature` is the header X-Hub-Signature-256."""
    if not _is_same(signature, "sha256=" + hmac.digest(secret.encode(errors="surrogateescape"), body, "sha256").hex()):
        raise _refusal("the signature is missing or wrong", "give the webhook the server's tbox_secret as its secret")


def verify_token(secret: str, token: str) -> None:
    """`token` is the header X-Gitlab-Token."""
    if not _is_same(token, secret):
        raise _refusal("the token is missing or wrong", "give the webhook the server's tbox_secret", "unauthorized")


def _is_same(header: str, right: str) -> bool:
    return hmac.compare_digest(header.encode("latin-1", "replace"), right.encode(errors="surrogateescape"))


def _keys(secret: str) -> list[bytes]:
    """The key is what follows `whsec_`, in base64.

    Of a secret without the prefix, the standard's libraries decode base64 too, while scripts use its own bytes.
    """
    own = secret.encode(errors="surrogateescape")
    text = own.removeprefix(b"whsec_")
    try:
        key = base64.b64decode(text.rstrip(b"=") + b"=" * (-len(text.rstrip(b"=")) % 4), validate=True)
    except binascii.Error:
        key = b""
    if not key:
        return [own]
    return [key] if text != own else [key, own]


def _refusal(message: str, hint: str | None = None, code: str = "bad-signature") -> Refusal:
    return Refusal(401, code, message, hint)
