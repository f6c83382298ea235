# Any optimiser can be the target, and any of its arguments a key, as in +optimizer.eps=1e-6.
_target_: torch.optim.AdamW
lr: null  # null: the model's learning_rate
weight_decay: null  # null: the model's weight_decay
