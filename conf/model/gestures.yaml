_target_: hrlab.gestures.Settings
imputer:  # null: none
  epochs: 10
  widths: [32, 48, 64]
  kernel: 5
  min_masked_share: 0.5
  max_masked_share: 0.8
binary:  # null: none, which leaves the joint classifier
  epochs: 24
  widths: [48, 96, 160]
  kernel: 5
  dropout: 0.2
  gesture_weight: 1.0
classifier:
  epochs: 30
  imu_widths: [64, 128, 192]
  kernel: 5
  thm_width: 32
  thm_layers: 1
  tof_widths: [16, 32]
  tof_backbone: null  # a timm model, such as resnet10t
  tof_backbone_px: 32
  tof_pretrained: false
  use_latent: false
  fusion_width: 128
  dropout: 0.2
  label_smoothing: 0.05
decision: cascade  # or joint
imu_only_weight: 0.3
optimisation:
  learning_rate: 0.004
  weight_decay: 0.05
  warmup_share: 0.1
  patience_epochs: 15
baseline_trees: 200
