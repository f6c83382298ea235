_target_: hrlab.prediction.models.Ridge
channels: [power, cadence, speed, gradient]  # the model's inputs; any numeric column, by its header
covariates: []  # columns with one value for an athlete or a workout, which shift the prediction
target: hr  # the channel to predict
step_s: 5  # the model works in steps of this length
history_workouts: 300  # how many earlier workouts personalise a prediction
time_constants_s: [15, 45, 150, 900]  # each channel is smoothed over each of these
warm_up_s: 150.0  # time constant of the warm-up term
penalty_hours: 0.05  # the pull towards the population, as hours of data
