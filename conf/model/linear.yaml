_target_: hrlab.prediction.models.Linear
channels: [power, cadence, gradient]
target: hr
step_s: 5
window_s: 180
