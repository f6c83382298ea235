_target_: hrlab.prediction.models.FullOde
channels: [power, cadence, speed, gradient, temperature]  # the model's inputs; any numeric column, by its header
covariates: []  # columns with one value for an athlete or a workout, which shift the prediction
target: hr  # the channel to predict
step_s: 5  # the model works in steps of this length
history_workouts: 16  # how many earlier workouts personalise a prediction
max_epochs: 60  # the most passes over the training workouts
patience_epochs: 30  # stop after this many epochs without a better validation error
learning_rate: 0.01  # of AdamW, at the start of its cosine decay
weight_decay: 0.05  # of AdamW
athlete_size: 8  # length of the vector learned for each athlete
history_size: 4  # length of the vector that sums up earlier workouts
hidden_size: 16  # width of the networks
solver: ${solver}  # set by the top-level key solver
