_target_: hrlab.prediction.models.Linear
channels: [power, cadence, gradient]  # the model's inputs; any numeric column, by its header
covariates: []  # columns with one value for an athlete or a workout, which shift the prediction
target: hr  # the channel to predict
step_s: 5  # the model works in steps of this length
window_s: 180  # length of the rolling means
