# Sends a plot and statistics of each flagged workout to OpenAI, or to the server at base_url.
defaults:
  - anthropic
  - _self_

_target_: hrlab.qc.llm.OpenAIReviewer
model: ???
input_usd_per_mtok: ???
output_usd_per_mtok: ???
api_key_env: OPENAI_API_KEY
token_limit_key: max_completion_tokens
