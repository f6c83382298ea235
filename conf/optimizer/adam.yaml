_target_: torch.optim.Adam
lr: null  # null: the model's learning_rate
weight_decay: null  # an L2 penalty, which acts more strongly than AdamW's; null: the model's weight_decay
