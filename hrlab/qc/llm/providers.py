"""The request and the answer of each provider's API."""

from typing import ClassVar, Literal

from hrlab.config import component
from hrlab.qc.llm.prompt import INSTRUCTIONS
from hrlab.qc.llm.reply import CUT_OFF, SCHEMA, Completion
from hrlab.qc.llm.reviewer import LlmReviewer


@component
class AnthropicReviewer(LlmReviewer):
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
        problem = {"end_turn": None, "refusal": "a refusal"}.get(message.stop_reason, CUT_OFF)
        answer = "".join(block.text for block in message.content if block.type == "text")
        return Completion(answer, problem, message.usage.input_tokens, message.usage.output_tokens)


@component
class OpenAIReviewer(LlmReviewer):
    """For OpenAI, or any server that speaks its chat API."""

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
        refused = choice.message.refusal or choice.finish_reason == "content_filter"
        problem = "a refusal" if refused else CUT_OFF if choice.finish_reason == "length" else None
        tokens = (usage.prompt_tokens, usage.completion_tokens) if usage else (None, None)
        return Completion(choice.message.content or "", problem, *tokens)
