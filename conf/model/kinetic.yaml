_target_: hrlab.prediction.models.Kinetic
channels: [power, cadence, speed, gradient, temperature]  # the model's inputs; any numeric column, by its header
covariates: []  # columns with one value for an athlete or a workout, which shift the prediction
target: hr  # the channel to predict
step_s: 5  # the model works in steps of this length
history_workouts: 64  # how many earlier workouts personalise a prediction
max_epochs: null  # the most passes over the training workouts; null: 14, and fewer for a large cohort
patience_epochs: 8  # stop after this many epochs without a better validation error
learning_rate: 0.1  # of AdamW, at the start of its cosine decay
weight_decay: 0.05  # of AdamW
temperature_on_rides: false  # whether rides use the temperature channel; other sports always do
revision: 2  # 2: causal; 1: release 0.1's model, with fewer states
