_target_: torch.nn.HuberLoss
delta: 0.5  # a larger error counts linearly; for heart rate, in standard deviations of the target
on_probabilities: true  # a classifier is scored on its probabilities, and not on its logits
