# @package _global_
# Learn one batch by heart. If the loss does not fall, the network or its loss is broken.
quick: true
trainer:
  max_epochs: 50
  overfit_batches: 1
