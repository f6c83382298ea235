# What the gesture data sets share. Each adds its source and schema.
_target_: hrlab.datamodules.gestures.GestureDataModule
n_folds: 5
fold_by: stratified
folds: null  # null: all; [0]: only the first
val_share: 0.15
rewear_share: 0.0
slide_windows: true
class_balance: 0.0
batch_size: 64
num_workers: 0
augmentation:
  stretch_share: 0.2
  rotation_degrees: 10
  drop_all_share: 0.3
  drop_modality_share: 0.15
  drop_sensor_share: 0.05
  noise_sd: 0.05
  mixup_share: 0.25
  mixup_alpha: 0.2
