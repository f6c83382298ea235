# A vision model on your own OpenAI-compatible server. The address is Ollama's.
defaults:
  - openai
  - _self_

base_url: http://127.0.0.1:11434/v1
input_usd_per_mtok: 0.0
output_usd_per_mtok: 0.0
api_key_env: HRLAB_LLM_API_KEY  # the environment variable that holds the key, if the server needs one
token_limit_key: max_tokens
max_output_tokens: 2000  # for the thinking and the answer together; local models often have a short context
concurrency: 1
timeout_s: 600
