_target_: hrlab.prediction.models.Ridge
channels: [power, cadence]
target: hr
step_s: 5
history_workouts: 300
time_constants_s: [15, 45, 150, 900]
warm_up_s: 150.0
penalty_hours: 0.05
