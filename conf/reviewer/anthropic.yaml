# Sends a plot and statistics of each flagged workout to Anthropic.
_target_: hrlab.qc.llm.AnthropicReviewer
model: claude-sonnet-5-5
input_usd_per_mtok: 2.0  # price of a million input tokens; the cap rests on both prices, so check them
output_usd_per_mtok: 10.0
api_key_env: ANTHROPIC_API_KEY
base_url: null
max_cost_usd: 5.0
effort: null
max_output_tokens: 8000
concurrency: 4
max_retries: 5
timeout_s: 300
cache_dir: null
dry_run: false
