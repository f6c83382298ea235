# Arguments of pytorch_lightning.Trainer. Add any other with +trainer.NAME=VALUE.
accelerator: auto
devices: 1
num_nodes: 1
max_epochs: null  # null: what the model asks for
