# The task's own: cosine for heart rate, one_cycle for faults and warmup_cosine for gestures.
_target_: null
