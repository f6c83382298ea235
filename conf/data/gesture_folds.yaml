# What the gesture data sets share. Each adds its source and schema.
_target_: hrlab.datamodules.gestures.GestureDataModule
n_folds: 5
fold_by: stratified
folds: null  # null: all; [0]: only the first
val_share: 0.15
any_wearing: false
class_balance: 0.0
batch_size: 64
num_workers: 0
