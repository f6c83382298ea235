"""What the LLM reviewers share: the cache, the spending cap, the dry run and the handling of failures."""

import base64
import hashlib
import importlib
import io
import json
import os
import re
import threading
import time
from collections import Counter
from dataclasses import field, fields
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, Literal, NamedTuple
from urllib.parse import urlsplit

import pydantic

from hrlab.charts import as_figure
from hrlab.config import component
from hrlab.errors import HrlabError
from hrlab.outputs import write_json
from hrlab.qc.llm.prompt import CUT_OFF, INSTRUCTIONS, SCHEMA, Completion, statistics, to_verdict
from hrlab.qc.plot import Sketch, sketch, sketch_charts
from hrlab.qc.reviewers import Case, Reviewer, Verdict
from hrlab.workouts import ReadSettings
from hrlab.workouts.cache import cache_folder

SETUP_ERRORS = {401: "check the key", 403: "check the key's permissions", 404: "check the model and base_url"}
# Anthropic answers empty credit with 400 and OpenAI with 429, so only the words tell it from other failures.
NO_CREDIT = re.compile(r"credit balance|insufficient_quota|usage limits?\b|billing_hard_limit", re.IGNORECASE)
PAYMENT_REQUIRED, GATEWAY_TIMEOUT = 402, 504
PASSING_STATUSES = (408, 409, 429)  # besides 500 and above
FIRST_WAIT_S, MAX_BACKOFF_S, MAX_WAIT_S = 0.5, 8.0, 600.0
MAX_QUOTED_CHARACTERS = 200
CACHE_VERSION = 1
CACHE_KEY_TOKENS = 2000  # stands for any limit on the output, since a whole answer does not depend on it
PLOT_DPI = 90
IMAGE_TOKENS = 1000  # generous for a plot of 990 by at most 495 pixels
CHARACTERS_PER_TOKEN = 3
ANSWER_TOKENS = 300
# Assumed, not measured, and used for the estimate alone. Claude's own default, which None leaves, is high.
THINKING_TOKENS = {
    "none": 0, "minimal": 100, "low": 500, "medium": 1500, "high": 4000, "xhigh": 8000, "max": 16000,
}  # fmt: skip
Effort = Literal["none", "minimal", "low", "medium", "high", "xhigh", "max"]
MAX_REFUSALS_IN_A_ROW = 5  # then the fault lies with the settings, and not with a workout
INPUT_MARGIN = 2  # the cap allows for this many times the estimated input
THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
_drawing = threading.Lock()  # matplotlib is not thread-safe


class Budget:
    """Keeps the cost of requests, in US dollars, under a cap. Threads may share it."""

    def __init__(self, cap_usd: float) -> None:
        self.cap_usd, self.spent_usd = cap_usd, 0.0
        self._reserved: list[float] = []
        self._settled = threading.Condition()

    def reserve(self, worst_usd: float) -> bool:
        """Set aside the most that a request can cost. Waits for others to settle before it says no."""
        with self._settled:
            while self.spent_usd + sum(self._reserved) + worst_usd > self.cap_usd:
                if not self._reserved:
                    return False
                self._settled.wait()
            self._reserved.append(worst_usd)
            return True

    def settle(self, worst_usd: float, actual_usd: float) -> None:
        with self._settled:
            self._reserved.remove(worst_usd)
            self.spent_usd += actual_usd
            self._settled.notify_all()


class FailedRequest(NamedTuple):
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


def classify(error: Exception, sdk: ModuleType, key: str) -> FailedRequest:
    """What an `error` of the provider's `sdk` means for the user."""
    if isinstance(error, sdk.APIConnectionError):
        never_sent = type(error.__cause__).__name__ in ("ConnectError", "ConnectTimeout")
        return FailedRequest(type(error).__name__, passing=True, maybe_billed=not never_sent)
    if not isinstance(error, sdk.APIStatusError):
        return FailedRequest(type(error).__name__, maybe_billed=True)
    status = error.status_code
    if status == PAYMENT_REQUIRED or NO_CREDIT.search(str(error.body)):
        return FailedRequest(f"{status}; the account is out of credit or at its spending limit", fatal=True)
    if status in SETUP_ERRORS:
        return FailedRequest(f"{status}; {SETUP_ERRORS[status]}", fatal=True)
    if status < 500 and status not in PASSING_STATUSES:
        return FailedRequest(f"HTTP {status}: {_servers_words(error.body, key)}", refused=True)
    asked = error.response.headers.get("retry-after", "")
    retry_after_s = float(asked) if re.fullmatch(r"\d+(\.\d+)?", asked) else None
    maybe_billed = status == GATEWAY_TIMEOUT
    return FailedRequest(
        f"HTTP {status}", passing=True, maybe_billed=maybe_billed, retry_after_s=retry_after_s
    )


@component
class LlmReviewer(Reviewer):
    """A subclass names its SDK and writes `complete`."""

    sdk_name: ClassVar[str]
    client_name: ClassVar[str]

    model: str  # the provider's name for the model
    api_key_env: str  # the name of the environment variable that holds the key
    input_usd_per_mtok: pydantic.NonNegativeFloat  # price of a million input tokens
    output_usd_per_mtok: pydantic.NonNegativeFloat  # price of a million output tokens, thinking included
    base_url: str | None = None  # the server; null: the provider's
    max_cost_usd: pydantic.NonNegativeFloat = 5.0  # a request is sent only if its worst case fits under it
    max_output_tokens: pydantic.PositiveInt = 8000  # for the thinking and the answer together
    concurrency: pydantic.PositiveInt = 4  # requests under way at once
    max_retries: pydantic.NonNegativeInt = 5  # after a rate limit, a server's error or a timeout
    timeout_s: pydantic.PositiveFloat = 300.0  # how long to wait for each answer
    cache_dir: str | None = None  # where answers are kept; null: in hrlab's cache
    dry_run: bool = False  # send nothing, and estimate the cost
    # how much the model thinks: low, medium, high, xhigh or max; null: the model's own default
    effort: Effort | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self.stateless = False
        self._budget = Budget(self.max_cost_usd)
        self._counts: Counter[str] = Counter()
        self._estimates_usd: list[tuple[float, float]] = []
        self._lock = threading.Lock()
        self._asking: dict[Path, threading.Lock] = {}
        self._refusals_in_a_row = 0
        self._stopped_by: str | None = None
        if not self.dry_run:
            self._client = self._connect()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is made from the settings alone, so that the key is never pickled."""
        return partial(type(self), **{each.name: getattr(self, each.name) for each in fields(self)}), ()

    def complete(self, image: str, text: str) -> Completion:
        """Send a PNG in base64 and the statistics with `self._client`."""
        raise NotImplementedError

    def review(self, case: Case) -> Verdict:
        picture, text = sketch(case.trace, case.hits), statistics(case)
        path = self._cache_path(picture, text)
        with self._asking.setdefault(path, threading.Lock()):  # a twin waits, and then finds it cached
            if completion := _read_cached(path):
                self._count("cached")
                return to_verdict(completion)
            return self._ask(picture, text, path)

    def usage(self) -> dict[str, float]:
        if not self.dry_run:
            return {"sent": 0, "cached": 0, **self._counts, "spent_usd": self._budget.spent_usd}
        usual_usd, worst_usd = (sum(pair[i] for pair in self._estimates_usd) for i in (0, 1))
        counts = {"would_send": len(self._estimates_usd), "cached": self._counts["cached"]}
        return {**counts, "estimated_usd": usual_usd, "at_most_usd": worst_usd}

    @property
    def _sdk(self) -> ModuleType:
        try:
            return importlib.import_module(self.sdk_name)
        except ImportError:
            raise HrlabError(f"this reviewer needs its client; run pip install {self.sdk_name}") from None

    @property
    def _key(self) -> str:
        return os.environ.get(self.api_key_env, "").strip()

    def _connect(self) -> Any:
        """The SDK's own retries are off, since the cap would not see what they cost."""
        client = getattr(self._sdk, self.client_name)
        if not self._key and self.base_url is None:
            raise HrlabError(f"no API key; set {self.api_key_env}, or estimate with reviewer.dry_run=true")
        is_local = urlsplit(self.base_url or "").hostname in THIS_MACHINE
        return client(
            api_key=self._key or "none",
            base_url=self.base_url,
            max_retries=0,
            timeout=self.timeout_s,
            http_client=self._sdk.DefaultHttpxClient(trust_env=not is_local),  # a proxy is another machine
        )

    def _cache_path(self, picture: Sketch, text: str) -> Path:
        server = self.sdk_name, self.base_url, self.model, CACHE_KEY_TOKENS, *filter(None, [self.effort])
        request = json.dumps([CACHE_VERSION, server, INSTRUCTIONS, SCHEMA, picture, text])
        folder = (
            Path(self.cache_dir).expanduser()
            if self.cache_dir
            else cache_folder(ReadSettings()).with_name("llm")
        )
        return folder / f"{hashlib.sha256(request.encode()).hexdigest()}.json"

    def _cost_usd(self, input_tokens: float, output_tokens: float) -> float:
        return (input_tokens * self.input_usd_per_mtok + output_tokens * self.output_usd_per_mtok) / 1e6

    def _count(self, event: str) -> None:
        with self._lock:
            self._counts[event] += 1

    def _ask(self, picture: Sketch, text: str, path: Path) -> Verdict:
        tokens = IMAGE_TOKENS + len(INSTRUCTIONS + json.dumps(SCHEMA) + text) / CHARACTERS_PER_TOKEN
        worst_usd = self._cost_usd(INPUT_MARGIN * tokens, self.max_output_tokens)
        if self.dry_run:
            usual_tokens = min(ANSWER_TOKENS + THINKING_TOKENS[self.effort or "high"], self.max_output_tokens)
            self._estimates_usd.append((self._cost_usd(tokens, usual_tokens), worst_usd))
            return Verdict("REVIEW", "dry run: not sent to the model")
        path.parent.mkdir(parents=True, exist_ok=True)  # fail before paying for what could not be kept
        outcome = self._send_with_retries(picture, text, worst_usd)
        if outcome is None:
            self._count("over_cap")
            return Verdict("REVIEW", f"not sent: it could pass the cap of ${self.max_cost_usd:g}")
        if isinstance(outcome, FailedRequest):
            return self._give_up(outcome)
        self._count("sent")
        self._refusals_in_a_row = 0
        if outcome.problem == CUT_OFF:
            self._count("cut_off")
        if outcome.is_final:
            write_json(path, outcome._asdict())
        return to_verdict(outcome)

    def _send_with_retries(
        self, picture: Sketch, text: str, worst_usd: float
    ) -> Completion | FailedRequest | None:
        """The last try's outcome, or None if the cap allowed not even one. Each try has to fit under it."""
        outcome: Completion | FailedRequest | None = None
        for retries in range(self.max_retries + 1):
            if isinstance(outcome, FailedRequest):
                time.sleep(outcome.wait_s(retries - 1))
            if self._stopped_by:
                raise HrlabError(self._stopped_by)
            if not self._budget.reserve(worst_usd):
                break
            outcome = self._send(picture, text, worst_usd)
            if not (isinstance(outcome, FailedRequest) and outcome.passing):
                break
        return outcome

    def _send(self, picture: Sketch, text: str, worst_usd: float) -> Completion | FailedRequest:
        cost_usd = worst_usd  # stands if the server may have done the work without saying how much
        try:
            completion = self.complete(_png(picture), text)
            if completion.input_tokens is not None and completion.output_tokens is not None:
                cost_usd = self._cost_usd(completion.input_tokens, completion.output_tokens)
            return completion
        except (self._sdk.APIError, ValueError, AttributeError, LookupError, TypeError) as error:
            failure = classify(error, self._sdk, self._key)
            cost_usd = worst_usd if failure.maybe_billed else 0.0
            return failure
        finally:
            self._budget.settle(worst_usd, cost_usd)

    def _give_up(self, failure: FailedRequest) -> Verdict:
        """On one workout, or on the run where further requests would fail alike."""
        self._count("failed")
        with self._lock:
            self._refusals_in_a_row += failure.refused
            if failure.fatal or self._refusals_in_a_row >= MAX_REFUSALS_IN_A_ROW:
                self._stopped_by = self._stopped_by or f"the LLM server answered {failure.cause}"
                raise HrlabError(self._stopped_by)
        return Verdict("REVIEW", f"the request failed ({failure.cause})")


def _read_cached(path: Path) -> Completion | None:
    try:
        completion = Completion(**json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return None
    return completion if completion.is_final else None  # an earlier release kept cut-off replies too


def _png(picture: Sketch) -> str:
    buffer = io.BytesIO()
    with _drawing:
        as_figure(sketch_charts(picture)).savefig(buffer, format="png", dpi=PLOT_DPI)
    return base64.b64encode(buffer.getvalue()).decode()
