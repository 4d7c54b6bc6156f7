"""The headers of a request that is signed as Standard Webhooks says."""

import base64
import hmac
import time
import uuid


def signed(key, body):
    identifier, now = uuid.uuid4().hex, int(time.time())
    key = key.encode() if isinstance(key, str) else key
    signature = base64.b64encode(hmac.digest(key, f"{identifier}.{now}.{body}".encode(), "sha256")).decode()
    return {
        "webhook-id": identifier,
        "webhook-timestamp": str(now),
        "webhook-signature": f"v1,{signature}",
        "Content-Type": "application/json",
    }
