_target_: hrlab.prediction.models.Kinetic
channels: [power, cadence, speed, gradient]
target: hr
step_s: 5
history_workouts: 64
max_epochs: 12
patience_epochs: 6
learning_rate: 0.05
weight_decay: 0.1
