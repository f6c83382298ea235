"""What a failed request means: whether it may have been billed, is worth repeating, or must stop the run."""

import re
from types import ModuleType
from typing import NamedTuple

SETUP_ERRORS = {401: "check the key", 403: "check the key's permissions", 404: "check the model and base_url"}
# Anthropic answers empty credit with 400 and OpenAI with 429, so only the words tell it from other failures.
NO_CREDIT = re.compile(r"credit balance|insufficient_quota|usage limits?\b|billing_hard_limit", re.IGNORECASE)
PAYMENT_REQUIRED, GATEWAY_TIMEOUT = 402, 504
PASSING_STATUSES = (408, 409, 429)  # besides 500 and above
FIRST_WAIT_S, MAX_BACKOFF_S, MAX_WAIT_S = 0.5, 8.0, 600.0
MAX_QUOTED_CHARACTERS = 200


class Failure(NamedTuple):
    """Why a request failed, and whether another one can succeed."""

    cause: str
    fatal: bool = False  # no other request will do better
    refused: bool = False  # the server objects to the request itself
    passing: bool = False  # worth another try
    maybe_billed: bool = False  # the server may have done the work without saying how much
    retry_after_s: float | None = None

    def wait_s(self, retries_so_far: int) -> float:
        backoff_s = min(FIRST_WAIT_S * 2**retries_so_far, MAX_BACKOFF_S)
        return min(self.retry_after_s or backoff_s, MAX_WAIT_S)


def _servers_words(body: object, key: str) -> str:
    """Its message, without the key or anything like one, since servers quote keys in whole or in part."""
    while isinstance(body, dict):
        body = body.get("error") or body.get("message") or ""
    words = re.sub(r"\bsk-\S+", "***", str(body or "").replace(key, "***") if key else str(body or ""))
    return " ".join(words.split())[:MAX_QUOTED_CHARACTERS]


def classify(error: Exception, sdk: ModuleType, key: str) -> Failure:
    """What an `error` of the provider's `sdk` means for the user."""
    if isinstance(error, sdk.APIConnectionError):
        never_sent = type(error.__cause__).__name__ in ("ConnectError", "ConnectTimeout")
        return Failure(type(error).__name__, passing=True, maybe_billed=not never_sent)
    if not isinstance(error, sdk.APIStatusError):
        return Failure(type(error).__name__, maybe_billed=True)
    status = error.status_code
    if status == PAYMENT_REQUIRED or NO_CREDIT.search(str(error.body)):
        return Failure(f"{status}; the account is out of credit or at its spending limit", fatal=True)
    if status in SETUP_ERRORS:
        return Failure(f"{status}; {SETUP_ERRORS[status]}", fatal=True)
    if status < 500 and status not in PASSING_STATUSES:
        return Failure(f"HTTP {status}: {_servers_words(error.body, key)}", refused=True)
    asked = error.response.headers.get("retry-after", "")
    retry_after_s = float(asked) if re.fullmatch(r"\d+(\.\d+)?", asked) else None
    return Failure(
        f"HTTP {status}", passing=True, maybe_billed=status == GATEWAY_TIMEOUT, retry_after_s=retry_after_s
    )
