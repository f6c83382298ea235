_target_: hrlab.training.tracking.WandbTracker
project: hrlab  # the W&B project
entity: null  # your W&B team; null: your default
group: null  # of the run; null: the pseudonym of logger.sweep
sweep: ${sweep:}  # the sweep's folder; none for a single run
name: null  # of the run; null: the model's class and the keys that you set
tags: []  # labels for the run
mode: ${oc.env:WANDB_MODE,online}  # offline on nodes without a network
personal_data: false  # also send names, paths, plots of heart rate, the model and W&B's own metadata
