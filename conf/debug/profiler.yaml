# @package _global_
# Time one epoch, and write the report to fit-profile-STAGE.txt. Also try trainer.profiler=advanced or pytorch.
trainer:
  max_epochs: 1
  profiler: simple
