_target_: hrlab.training.schedules.cosine
interval: step  # how often it advances: step or epoch
final_share: 0.05  # of the learning rate, at the end
