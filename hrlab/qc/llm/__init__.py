"""Review by a language model. The SDKs, which are the extra `hrlab[llm]`, are imported on first use."""

from hrlab.qc.llm.providers import AnthropicReviewer, OpenAIReviewer

__all__ = ["AnthropicReviewer", "OpenAIReviewer"]
