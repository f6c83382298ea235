_target_: hrlab.training.schedules.one_cycle
interval: step  # how often it advances: step or epoch
warmup_share: 0.1  # share of the steps over which the learning rate rises
