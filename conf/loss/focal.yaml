# For gestures and faults.
_target_: hrlab.training.losses.FocalLoss
gamma: 2.0  # how much less a well-classified example counts; 0 is cross-entropy
