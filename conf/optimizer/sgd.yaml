_target_: torch.optim.SGD
lr: null  # null: the model's learning_rate
weight_decay: null  # an L2 penalty; null: the model's weight_decay
momentum: 0.9  # the share of each step that carries over to the next
