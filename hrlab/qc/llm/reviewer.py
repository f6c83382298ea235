"""What the LLM reviewers share: the cache, the spending cap, the dry run and the handling of failures."""

import base64
import hashlib
import importlib
import io
import json
import os
import threading
from collections import Counter
from dataclasses import fields
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

import platformdirs
import pydantic

from hrlab.config import component
from hrlab.errors import HrlabError
from hrlab.outputs import write_json
from hrlab.qc.llm.budget import Budget
from hrlab.qc.llm.prompt import INSTRUCTIONS, statistics
from hrlab.qc.llm.reply import SCHEMA, Completion, to_verdict
from hrlab.qc.plot import Sketch, draw, sketch
from hrlab.qc.reviewers import Case, Reviewer, Verdict

CACHE_VERSION = 1
PLOT_DPI = 90
IMAGE_TOKENS = 1000  # generous for a plot of 990 by at most 486 pixels
CHARACTERS_PER_TOKEN = 3
USUAL_OUTPUT_TOKENS = 300
INPUT_MARGIN = 2  # the cap allows for this many times the estimated input
SETUP_ERRORS = {401: "check the key", 403: "check the key's permissions", 404: "check the model and base_url"}
_drawing = threading.Lock()  # matplotlib is not thread-safe


@component
class LlmReviewer(Reviewer):
    """A subclass names its SDK and writes `complete`."""

    sdk_name: ClassVar[str]
    client_name: ClassVar[str]

    model: str
    api_key_env: str  # the name of the variable that holds the key
    input_usd_per_mtok: pydantic.NonNegativeFloat
    output_usd_per_mtok: pydantic.NonNegativeFloat
    base_url: str | None = None
    max_cost_usd: pydantic.NonNegativeFloat = 5.0
    max_output_tokens: pydantic.PositiveInt = 2000
    concurrency: pydantic.PositiveInt = 4
    max_retries: pydantic.NonNegativeInt = 5
    timeout_s: pydantic.PositiveFloat = 120.0
    cache_dir: str | None = None  # None: in hrlab's cache
    dry_run: bool = False

    def __post_init__(self) -> None:
        self.stateless = False
        self._budget = Budget(self.max_cost_usd)
        self._counts: Counter[str] = Counter()
        self._estimates_usd: list[tuple[float, float]] = []
        self._lock = threading.Lock()
        self._asking: dict[Path, threading.Lock] = {}
        if not self.dry_run:
            self._client = self._connect()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is made from the settings alone, so that the key is never pickled."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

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
        except ImportError as error:
            raise HrlabError(
                f"this reviewer needs {self.sdk_name}; run pip install {self.sdk_name}"
            ) from error

    def _connect(self) -> Any:
        """The SDK's own retries back off, and wait as long as a Retry-After header asks."""
        client, key = getattr(self._sdk, self.client_name), os.environ.get(self.api_key_env, "").strip()
        if not key and self.base_url is None:
            raise HrlabError(f"no API key; set {self.api_key_env}, or estimate with reviewer.dry_run=true")
        options = {"base_url": self.base_url, "max_retries": self.max_retries, "timeout": self.timeout_s}
        return client(api_key=key or "none", **options)

    def _cache_path(self, picture: Sketch, text: str) -> Path:
        server = self.sdk_name, self.base_url, self.model, self.max_output_tokens
        request = json.dumps([CACHE_VERSION, server, INSTRUCTIONS, SCHEMA, picture, text])
        folder = Path(self.cache_dir).expanduser() if self.cache_dir else _default_cache()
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
            usual_usd = self._cost_usd(tokens, min(USUAL_OUTPUT_TOKENS, self.max_output_tokens))
            self._estimates_usd.append((usual_usd, worst_usd))
            return Verdict("REVIEW", "dry run: not sent to the model")
        path.parent.mkdir(parents=True, exist_ok=True)  # fail before paying for what could not be kept
        if not self._budget.reserve(worst_usd):
            self._count("over_cap")
            return Verdict("REVIEW", f"not sent: it could pass the cap of ${self.max_cost_usd:g}")
        cost_usd = worst_usd  # stands if the server may have done the work without saying how much
        try:
            completion = self.complete(_png(picture), text)
            if completion.input_tokens is not None and completion.output_tokens is not None:
                cost_usd = self._cost_usd(completion.input_tokens, completion.output_tokens)
        except (self._sdk.APIError, ValueError, AttributeError, LookupError, TypeError) as error:
            cost_usd = 0.0 if isinstance(error, self._sdk.APIStatusError) else worst_usd
            return self._failure(error)
        finally:
            self._budget.settle(worst_usd, cost_usd)
        self._count("sent")
        write_json(path, completion._asdict())
        return to_verdict(completion)

    def _failure(self, error: Exception) -> Verdict:
        """The server's own words are left out, as they can quote the key."""
        status = getattr(error, "status_code", None)
        if status in SETUP_ERRORS:
            raise HrlabError(f"the LLM server answered {status}; {SETUP_ERRORS[status]}") from None
        self._count("failed")
        return Verdict(
            "REVIEW", f"the request failed ({f'HTTP {status}' if status else type(error).__name__})"
        )


def _default_cache() -> Path:
    return Path(os.environ.get("HRLAB_CACHE_DIR") or platformdirs.user_cache_dir("hrlab")) / "llm"


def _read_cached(path: Path) -> Completion | None:
    try:
        return Completion(**json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return None


def _png(picture: Sketch) -> str:
    buffer = io.BytesIO()
    with _drawing:
        draw(picture).savefig(buffer, format="png", dpi=PLOT_DPI)
    return base64.b64encode(buffer.getvalue()).decode()
