_target_: hrlab.datamodules.faults.FaultDataModule
batch_size: 16          # recordings in a step
labels: null            # a CSV of spans that people decided on, from `hrlab review`
model_dir: null         # the heart-rate model that gives the expectation; null: the pretrained models
split_file: null        # a CSV with the columns file and split, whose val and test files are left out
leave_out: []           # athletes to keep out of training, so that they can score it
errors_only: []         # athletes whose second sensor only gives errors to transplant into the others
max_workouts: 130       # for each athlete and sport, so that no one outweighs the rest
simulated_athletes: 10  # added for their sharp intervals and stops, which real logs have few of
