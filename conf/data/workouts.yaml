_target_: hrlab.datamodules.workouts.WorkoutDataModule
batch_size: 16                # workouts of similar length in each training step
protocol: in_time             # in_time: test on each athlete's latest workouts; by_athlete: on unseen athletes
n_folds: 5                    # by_athlete: the number of groups that the athletes are dealt into
fold: 0                       # by_athlete: the group to test, from 0
test_on: all                  # by_athlete: score all of a tested athlete's workouts, or the latest, as in_time does
test_history: null            # the most earlier workouts that a test workout may use; null: the model's own limit
fractions: [0.7, 0.15, 0.15]  # train, val, test: for each athlete and sport, in time order
split_file: null              # a CSV with the columns file and split, in place of fractions or a data set's split
stratify_by: null             # a covariate or a key of workout.meta, such as workout_type with transforms=qc
truth: recorded               # score against heart rate as recorded, or as transformed
min_workouts: 1               # athletes with fewer usable workouts are left out
stranger_share: 0.15          # of training examples, with the athlete's identity hidden
short_history_share: 0.15     # of training examples, with most of the history hidden
hidden_channel_share: 0.15    # of training examples, with one channel hidden
scratch_dir: null             # for prepared arrays; null: the system's temporary folder
