_target_: torch.nn.MSELoss
on_probabilities: true  # a classifier is scored on its probabilities, and not on its logits
