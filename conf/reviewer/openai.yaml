# Sends a plot and statistics of each flagged workout to OpenAI, or to the server at base_url.
_target_: hrlab.qc.llm.OpenAIReviewer
model: ???
input_usd_per_mtok: ???
output_usd_per_mtok: ???
api_key_env: OPENAI_API_KEY
base_url: null
token_limit_key: max_completion_tokens
max_cost_usd: 5.0
effort: null
max_output_tokens: 8000
concurrency: 4
max_retries: 5
timeout_s: 300
cache_dir: null
dry_run: false
