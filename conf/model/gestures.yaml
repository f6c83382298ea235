_target_: hrlab.gestures.Settings
imputer:  # predicts the extra sensors from the IMU; null: none
  epochs: 10  # the most that it is trained for
  widths: [32, 48, 64]  # channels of each level
  kernel: 5  # frames that a convolution spans; odd
  min_masked_share: 0.5  # the least share of a sequence's values that training masks
  max_masked_share: 0.8  # the greatest such share
binary:  # tells targets from other gestures; null: none, which leaves the joint classifier
  epochs: 24  # the most that it is trained for
  widths: [48, 96, 160]  # channels of each level
  kernel: 5  # frames that a convolution spans; odd
  dropout: 0.2  # share of activations dropped in training
  gesture_weight: 1.0  # weight of the auxiliary loss on the gesture
classifier:  # names the gesture
  epochs: 30  # the most that it is trained for
  imu_widths: [64, 128, 192]  # channels of each level of the IMU branch
  kernel: 5  # frames that a convolution spans; odd
  thm_width: 32  # size of the state of the LSTM on each extra series, such as the thermopiles
  thm_layers: 1  # layers of that LSTM
  tof_widths: [16, 32]  # channels of each level of the CNN on each extra grid, such as time of flight
  tof_backbone: null  # a timm model in place of that CNN, such as resnet10t
  tof_backbone_px: 32  # the grids are enlarged to this side for the backbone
  tof_pretrained: false  # download the backbone's weights when training starts
  use_latent: false  # also give the classifier the imputer's latent
  fusion_width: 128  # size of the dense layer that joins the branches
  dropout: 0.2  # share of activations dropped in training
  label_smoothing: 0.05  # share of each label that is spread over all gestures
decision: cascade  # cascade: the binary CNN decides whether it is a target; joint: the classifier does
imu_only_weight: 0.3  # weight of a second, IMU-only classifier; 0: none is trained
optimisation:  # what the optimiser and the default schedule are given
  learning_rate: 0.004  # at its peak
  weight_decay: 0.05  # of the optimiser
  warmup_share: 0.1  # share of the steps over which the learning rate rises
  patience_epochs: 15  # stop after this many without a better validation loss
baseline_trees: 200  # extra trees in the baseline and in the blend; 0: no baseline
blend: null  # whether random convolutions and trees vote with the classifier; null: only if there are no targets
network: null  # your own classifier, as +model.network._target_=mine.Net
