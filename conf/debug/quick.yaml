# @package _global_
# Every step of a job, on a little of the data. Its scores mean nothing.
quick: true
trainer:
  max_epochs: 1
  limit_train_batches: 2
  limit_val_batches: 2
