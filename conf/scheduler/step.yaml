_target_: torch.optim.lr_scheduler.StepLR
interval: epoch  # how often it advances: step or epoch
step_size: 5  # intervals between two cuts of the learning rate
gamma: 0.5  # each cut multiplies the learning rate by this
