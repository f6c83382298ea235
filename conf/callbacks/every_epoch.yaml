# Keeps a checkpoint of each epoch, in checkpoints/STAGE/epochs/.
every_epoch:
  _target_: pytorch_lightning.callbacks.ModelCheckpoint
  save_top_k: -1  # how many of the best epochs to keep; -1: all
  save_on_train_epoch_end: true  # false: save after each validation
