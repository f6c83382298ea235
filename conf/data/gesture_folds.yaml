# What the gesture data sets share. Each adds its source and schema.
_target_: hrlab.datamodules.gestures.GestureDataModule
n_folds: 5  # cross-validation folds, grouped by subject
fold_by: stratified  # stratified by gesture, or subject_number: the subject's number modulo n_folds
folds: null  # the folds to train; null: all; [0]: only the first
val_share: 0.15  # share of a fold's other subjects that picks the epoch, the thresholds and the blend's weights
rewear_share: 0.0  # share of training sequences that are mirrored or turned, as if worn another way
slide_windows: true  # let training windows of a continuous recording start anywhere
class_balance: 0.0  # classes are weighted by inverse frequency to this power
batch_size: 64  # sequences in a batch
num_workers: 0  # processes that load batches; 0: the main one
augmentation:  # random changes in training; a zero turns one off
  stretch_share: 0.2  # the most by which time is stretched or shrunk
  rotation_degrees: 10  # standard deviation of the wrist's rotation about each axis
  drop_all_share: 0.3  # share of sequences left with the IMU alone
  drop_modality_share: 0.15  # chance of losing a whole modality, such as all thermopiles
  drop_sensor_share: 0.05  # chance of losing each single sensor
  noise_sd: 0.05  # of added noise, in scaled units
  mixup_share: 0.25  # share of sequences blended with another
  mixup_alpha: 0.2  # of the Beta distribution that draws a blend's weights
