_target_: torch.optim.lr_scheduler.ConstantLR
factor: 1.0  # multiplies the learning rate in the first five epochs; 1 leaves it constant
