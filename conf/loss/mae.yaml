_target_: torch.nn.L1Loss
on_probabilities: true  # a classifier is scored on its probabilities, and not on its logits
