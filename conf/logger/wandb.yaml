_target_: hrlab.training.tracking.WandbTracker
project: hrlab
entity: null
group: ${sweep:}  # the sweep's folder; none for a single run
name: null
tags: []
mode: ${oc.env:WANDB_MODE,online}  # offline on nodes without a network
