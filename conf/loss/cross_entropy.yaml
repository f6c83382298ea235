# For gestures and faults.
_target_: torch.nn.CrossEntropyLoss
label_smoothing: 0.0  # share of each label that is spread over all classes
