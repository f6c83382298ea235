_target_: hrlab.datamodules.workouts.WorkoutDataModule
batch_size: 16                # workouts of similar length in each training step
fractions: [0.7, 0.15, 0.15]  # train, val, test: for each athlete and sport, in time order
split_file: null              # a CSV with the columns file and split, in place of fractions
stratify_by: null             # a key of workout.meta, such as workout_type with transforms=qc
min_workouts: 1               # athletes with fewer usable workouts are left out
stranger_share: 0.15          # of training examples, with the athlete's identity hidden
short_history_share: 0.15     # of training examples, with most of the history hidden
hidden_channel_share: 0.15    # of training examples, with one channel hidden
scratch_dir: null             # for prepared arrays; null: the system's temporary folder
