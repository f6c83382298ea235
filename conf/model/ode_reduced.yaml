_target_: hrlab.prediction.models.ReducedOde
channels: [power, cadence, speed, gradient]
target: hr
step_s: 5
history_workouts: 16
max_epochs: 60
patience_epochs: 30
learning_rate: 0.01
weight_decay: 0.05
athlete_size: 8
history_size: 4
hidden_size: 16
solver: ${solver}
