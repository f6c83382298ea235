_target_: hrlab.anomalies.regimes.task.FaultTask
start_from: shipped    # the weights to begin with: shipped, an earlier training's folder, or null for none
network: null          # your own, as +model.network._target_=mine.Net; it starts from nothing
max_epochs: 8          # each gives every recording new faults
learning_rate: 0.0003  # the peak of the schedule; about 0.004 suits start_from=null
weight_decay: 0.05     # of the optimiser
repair_weight: 0.3     # the weight in the loss of the error of the true heart rate
