_target_: torch.optim.lr_scheduler.ReduceLROnPlateau
patience: 2  # epochs without a better validation error before the learning rate is cut
factor: 0.5  # each cut multiplies the learning rate by this
