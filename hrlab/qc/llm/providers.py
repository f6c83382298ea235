"""The request and the answer of each provider's API."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from hrlab.config import component
from hrlab.qc.llm.prompt import CUT_OFF, FILTERED, INSTRUCTIONS, REFUSAL, SCHEMA, Completion
from hrlab.qc.llm.reviewer import LlmReviewer

TOOL_CALL = "a call of a tool, though none was offered"
# What each stop reason says of the reply. None is a whole answer.
ANTHROPIC_STOPS = {
    "end_turn": None,
    "max_tokens": CUT_OFF,
    "refusal": REFUSAL,
    "stop_sequence": "ended by a stop sequence",
    "tool_use": TOOL_CALL,
    "pause_turn": "paused by the server",
    "model_context_window_exceeded": "ended by the model's context window, which was full",
    "schema_enforcement_failed": "one that the server could not hold to the schema",
}
OPENAI_STOPS = {
    **dict.fromkeys(("stop", "eos", "eos_token", "end_turn", None, "")),  # other servers have their own words
    "length": CUT_OFF,
    "content_filter": FILTERED,
    "tool_calls": TOOL_CALL,
    "function_call": TOOL_CALL,
}


def _problem(stops: Mapping[Any, str | None], reason: str | None) -> str | None:
    return stops.get(reason, f"ended for an unknown reason ({reason!r:.60})")


@component
class AnthropicReviewer(LlmReviewer):
    """Asks one of Anthropic's models to judge a workout's plot."""

    sdk_name: ClassVar[str] = "anthropic"
    client_name: ClassVar[str] = "Anthropic"

    def complete(self, image: str, text: str) -> Completion:
        picture = {"type": "image", "source": {"type": "base64", "media_type": "image/png", "data": image}}
        effort = {"effort": self.effort} if self.effort else {}
        message = self._client.messages.create(
            model=self.model,
            max_tokens=self.max_output_tokens,
            system=INSTRUCTIONS,
            messages=[{"role": "user", "content": [picture, {"type": "text", "text": text}]}],
            output_config={"format": {"type": "json_schema", "schema": SCHEMA}, **effort},
        )
        problem = _problem(ANTHROPIC_STOPS, message.stop_reason)
        answer = "".join(block.text for block in message.content if block.type == "text")
        return Completion(answer, problem, message.usage.input_tokens, message.usage.output_tokens)


@component
class OpenAIReviewer(LlmReviewer):
    """Asks a model of OpenAI, or of any server that speaks its chat API, to judge a workout's plot."""

    sdk_name: ClassVar[str] = "openai"
    client_name: ClassVar[str] = "OpenAI"

    # the server's name for the limit on the output: max_completion_tokens or max_tokens
    token_limit_key: Literal["max_completion_tokens", "max_tokens"] = "max_completion_tokens"

    def complete(self, image: str, text: str) -> Completion:
        picture = {"type": "image_url", "image_url": {"url": f"data:image/png;base64,{image}"}}
        schema = {"name": "review", "schema": SCHEMA, "strict": True}
        response = self._client.chat.completions.create(
            model=self.model,
            messages=[
                {"role": "system", "content": INSTRUCTIONS},
                {"role": "user", "content": [picture, {"type": "text", "text": text}]},
            ],
            response_format={"type": "json_schema", "json_schema": schema},
            **{self.token_limit_key: self.max_output_tokens},
            **({"reasoning_effort": self.effort} if self.effort else {}),
        )
        choice, usage = response.choices[0], response.usage
        problem = REFUSAL if choice.message.refusal else _problem(OPENAI_STOPS, choice.finish_reason)
        tokens = (usage.prompt_tokens, usage.completion_tokens) if usage else (None, None)
        return Completion(choice.message.content or "", problem, *tokens)
