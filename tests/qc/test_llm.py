"""The real SDKs, against a server on the loopback interface."""

import base64
import copy
import json
import logging
import pickle
import sys
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from hrlab.errors import HrlabError
from hrlab.outputs import read_csv
from hrlab.qc.llm import AnthropicReviewer, OpenAIReviewer
from hrlab.workouts import resample
from hrlab.workouts.simulate import write_workouts
from tests.qc.checking import Checker

KEY = "sk-made-up-for-this-test"
FIX = {"action": "add", "channel": "hr", "start_s": 720, "end_s": None, "value": 60}
REPLY = {"reason": "A step.", "decision": "FIX", "findings": ["PH01"], "fixes": [FIX]}
REPLY |= {"workout_type": "INTERVALS", "type_confidence": 0.8}
CALL_USD = (1500 * 2 + 200 * 10) / 1e6


def answer(path, text, ending):
    if path.endswith("/messages"):
        stop = {"whole": "end_turn", "cut off": "max_tokens", "refusal": "refusal"}.get(ending, ending)
        usage = {"input_tokens": 1500, "output_tokens": 200}
        return {
            "type": "message",
            "content": [{"type": "text", "text": text}],
            "stop_reason": stop,
            "usage": usage,
        }
    message = {"role": "assistant", "content": text, "refusal": "No." if ending == "refusal" else None}
    finish = {"whole": "stop", "cut off": "length", "refusal": "stop"}.get(ending, ending)
    choice = {"index": 0, "message": message, "finish_reason": finish}
    return {"choices": [choice], "usage": {"prompt_tokens": 1500, "completion_tokens": 200}}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        server.requests.append((self.rfile.read(int(self.headers["content-length"])).decode(), self.headers))
        with server.lock:
            server.active += 1
            server.most_active = max(server.most_active, server.active)
        server.barrier.wait(30)
        with server.lock:
            server.active -= 1
        status = server.statuses.pop(0) if server.statuses else 200
        if status is None:  # the answer is lost on its way
            return
        body = answer(self.path, server.text, server.ending) if status == 200 else {"error": server.error}
        self.send_response(status)
        self.send_header("content-type", "application/json")
        self.send_header("retry-after", "7")
        self.end_headers()
        self.wfile.write(server.body or json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("TEST_LLM_KEY", KEY)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        vars(server).update(requests=[], statuses=[], text=json.dumps(REPLY), ending="whole", body=None)
        vars(server).update(lock=threading.Lock(), barrier=threading.Barrier(1), active=0, most_active=0)
        server.error = {"message": f"No use for {KEY} here."}
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(params=[AnthropicReviewer, OpenAIReviewer])
def checker(request, server, tmp_path):
    def make(**settings):
        common = {"model": "test", "api_key_env": "TEST_LLM_KEY", "base_url": server.url, "max_retries": 0}
        common |= {"input_usd_per_mtok": 2, "output_usd_per_mtok": 10, "cache_dir": str(tmp_path / "cache")}
        return Checker(reviewer=request.param(**common | settings))

    return make


@pytest.fixture
def bare(shifted):
    """Flagged runs with heart rate alone, which are quick to draw."""

    def make(count=1):
        workouts = [shifted(-60 - number) for number in range(count)]
        return [(replace(w, channels={"hr": w.channels["hr"]}), None) for w in workouts]

    return make


def test_a_fix_is_applied_and_nothing_personal_is_sent(checker, server, run, shifted, found):
    records = replace(shifted(), athlete="Annika", file="Annika/home.csv", workout_id="Annika__home")
    records.channels |= {"latitude": np.full(300, 47.3769), "longitude": np.full(300, 8.5417)}
    result, unflagged = checker().check_many([(records, None), (run(), found(run()))])
    assert (result.decision, result.offset, result.workout_type[:2]) == (
        "FIX",
        (-60, 720),
        ("INTERVALS", 0.8),
    )
    np.testing.assert_array_equal(result.cleaned.hr, unflagged.cleaned.hr)
    ((body, headers),) = server.requests
    assert KEY in str(headers)
    assert base64.b64encode(b"\x89PNG\r\n").decode() in body
    assert all(word in body for word in ("json_schema", "HR_SUDDEN_DROP"))
    assert not any(word in body for word in ("Annika", "47.3", "8.54", "latitude", KEY))


def test_a_server_on_this_machine_is_not_reached_through_a_proxy(checker, server, bare, monkeypatch):
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), Handler
    ) as proxy:  # it accepts nothing, so a request times out
        for name in ("NO_PROXY", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{proxy.server_port}")
        checker(timeout_s=3).check_many(bare())
    assert len(server.requests) == 1


def test_a_rerun_never_pays_twice(checker, server, bare):
    first, second = checker(), checker()
    first.check_many(bare() * 2)
    assert second.check_many(bare())[0].decision == "FIX"
    assert len(server.requests) == 1
    assert first.reviewer.usage() == {"sent": 1, "cached": 1, "spent_usd": CALL_USD}
    assert second.reviewer.usage() == {"sent": 0, "cached": 1, "spent_usd": 0}


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"ending": "refusal"}, "refusal"),
        ({"ending": "cut off"}, "cut off"),
        ({"text": "Looks fine to me."}, "invalid"),
        ({"text": json.dumps(REPLY | {"fixes": []})}, "invalid"),
        ({"text": json.dumps(REPLY | {"fixes": [FIX | {"value": 200}]})}, "rolled back"),
        ({"statuses": [500]}, "HTTP 500"),
        ({"statuses": [400]}, "HTTP 400: No use for *** here."),
        ({"body": b"<html>"}, "failed"),
    ],
)
def test_a_bad_answer_leaves_the_workout_for_review(checker, server, bare, change, word):
    vars(server).update(copy.deepcopy(change))
    (result,) = checker().check_many(bare())
    assert (result.decision, result.applied) == ("REVIEW", [])
    assert word in result.reason
    assert KEY not in result.reason


def test_a_rate_limit_is_waited_out(checker, server, bare, monkeypatch):
    waits = []
    monkeypatch.setattr(time, "sleep", waits.append)
    server.statuses = [429, 429]
    assert checker(max_retries=2).check_many(bare())[0].decision == "FIX"
    assert waits == [7, 7]


def test_a_cut_off_reply_is_asked_again_and_a_whole_one_is_not(checker, server, bare):
    server.ending = "cut off"
    assert "raise reviewer.max_output_tokens" in checker().check_many(bare())[0].reason
    server.ending = "whole"
    assert [checker(max_output_tokens=limit).check_many(bare())[0].decision for limit in (8000, 9000)] == [
        "FIX"
    ] * 2
    assert len(server.requests) == 2


def test_another_stop_reason_is_named_and_more_tokens_are_not_advised(checker, server, bare):
    own = {
        AnthropicReviewer: {"model_context_window_exceeded": "context window", "pause_turn": "paused"},
        OpenAIReviewer: {"tool_calls": "call of a tool", "content_filter": "content filter"},
    }[type(checker().reviewer)]
    for server.ending, words in ({"new_reason": "unknown reason ('new_reason')"} | own).items():
        (result,) = checker().check_many(bare())
        assert result.decision == "REVIEW" and words in result.reason
        assert "cut off" not in result.reason and "max_output_tokens" not in result.reason


def test_effort_reaches_the_request_the_cache_and_the_estimate(checker, server, bare):
    estimates = []
    for effort in ("low", None):
        dry = pickle.loads(pickle.dumps(checker(effort=effort, dry_run=True)))
        dry.check_many(bare())
        estimates.append(dry.reviewer.usage()["estimated_usd"])
        checker(effort=effort).check_many(bare())
    bodies = [json.loads(body) for body, _ in server.requests]
    assert [body.get("reasoning_effort", body.get("output_config", {}).get("effort")) for body in bodies] == [
        "low",
        None,
    ]
    assert estimates[1] - estimates[0] == pytest.approx((4000 - 500) * 10 / 1e6)


@pytest.mark.parametrize(
    ("status", "error", "words", "sent"),
    [
        (
            400,
            {"type": "invalid_request_error", "message": "Your credit balance is too low."},
            "out of credit",
            1,
        ),
        (
            429,
            {"code": "insufficient_quota", "message": "You exceeded your current quota."},
            "out of credit",
            1,
        ),
        (400, {"message": "This model has no effort."}, "HTTP 400: This model has no effort", 5),
    ],
)
def test_what_would_fail_every_request_stops_the_run(checker, server, bare, status, error, words, sent):
    server.statuses, server.error = [status] * 9, error
    with pytest.raises(HrlabError, match=words):
        checker(concurrency=1, max_retries=2).check_many(bare(7))
    assert len(server.requests) == sent


def test_a_lost_answer_counts_against_the_cap_at_every_try(checker, server, bare, monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda _: None)
    dry = checker(dry_run=True)
    dry.check_many(bare())
    worst_usd, server.statuses = dry.reviewer.usage()["at_most_usd"], [None] * 9
    capped = checker(max_retries=5, max_cost_usd=2.5 * worst_usd)
    assert "the request failed" in capped.check_many(bare())[0].reason
    assert len(server.requests) == 2 and capped.reviewer.usage()["spent_usd"] == pytest.approx(2 * worst_usd)


def test_concurrency_is_used_and_bounded(checker, server, bare):
    server.barrier = threading.Barrier(2)
    assert {result.decision for result in checker(concurrency=2).check_many(bare(4))} == {"FIX"}
    assert server.most_active == 2


def test_the_cap_holds_and_the_dry_run_sends_nothing(checker, server, bare):
    dry = checker(dry_run=True, api_key_env="TEST_LLM_UNSET")
    assert {result.decision for result in dry.check_many(bare(4))} == {"REVIEW"}
    estimate = dry.reviewer.usage()
    assert (estimate["would_send"], server.requests) == (4, [])
    assert 0 < estimate["estimated_usd"] < estimate["at_most_usd"]

    capped = checker(max_cost_usd=estimate["at_most_usd"] / 4 + 1.5 * CALL_USD)
    assert sorted(result.decision for result in capped.check_many(bare(4))) == ["FIX"] * 2 + ["REVIEW"] * 2
    assert capped.reviewer.usage() == {"sent": 2, "cached": 0, "over_cap": 2, "spent_usd": 2 * CALL_USD}


def test_setup_mistakes_are_named_without_the_key(checker, server, bare, monkeypatch):
    server.statuses = [401]
    with pytest.raises(HrlabError, match=r"answered 401; check the key$"):
        checker().check_many(bare())
    assert KEY.encode() not in pickle.dumps(checker().reviewer)
    with pytest.raises(HrlabError, match="set TEST_LLM_UNSET"):
        checker(api_key_env="TEST_LLM_UNSET", base_url=None)
    for name in ("anthropic", "openai"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(HrlabError, match="run pip install"):
        checker()


@pytest.mark.parametrize("reviewer", ["openai", "local"])
def test_an_openai_model_must_be_named(hrlab, simulated_folder, tmp_path, capsys, reviewer):
    assert (
        hrlab("qc", simulated_folder, f"reviewer={reviewer}", "reviewer.dry_run=true", f"out={tmp_path}") == 1
    )
    assert "reviewer.model" in capsys.readouterr().err


@pytest.mark.parametrize("reviewer", ["anthropic", "local"])
def test_the_command_keeps_the_key_out_of_its_files(hrlab, server, shifted, tmp_path, capsys, reviewer):
    write_workouts(tmp_path / "in", [resample(shifted(step_s=1))])
    keys = [f"reviewer={reviewer}", "reviewer.model=test", f"reviewer.base_url={server.url}"]
    keys += ["reviewer.api_key_env=TEST_LLM_KEY", f"reviewer.cache_dir={tmp_path / 'cache'}"]
    try:
        assert (
            hrlab("qc", tmp_path / "in", *keys, "hydra.verbose=[anthropic,openai]", f"out={tmp_path / 'out'}")
            == 0
        )
    finally:
        for name in ("anthropic", "openai"):
            logging.getLogger(name).setLevel(logging.NOTSET)
    assert read_csv(tmp_path / "out" / "qc.csv")["offset_bpm"].tolist() == [-60]
    assert json.loads((tmp_path / "out" / "qc_llm.json").read_text())["sent"] == 1
    assert KEY not in "".join(capsys.readouterr())
    assert not any(KEY.encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
