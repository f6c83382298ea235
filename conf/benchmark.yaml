defaults:
  - benchmark_schema
  - base
  - _self_
  - detector: regime
  - detector@baselines.threshold: threshold
  - detector@baselines.cap: cap
  - launcher: null
