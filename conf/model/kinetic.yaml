_target_: hrlab.prediction.models.Kinetic
channels: [power, cadence, speed, gradient]
target: hr
step_s: 5
history_workouts: 64
max_epochs: 14
patience_epochs: 8
learning_rate: 0.1
weight_decay: 0.05
