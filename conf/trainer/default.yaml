# Arguments of pytorch_lightning.Trainer. Add any other with +trainer.NAME=VALUE.
accelerator: auto  # auto: a CUDA GPU if there is one, else the CPU; or cpu, gpu, mps
devices: 1  # processes on each node, with a GPU each
num_nodes: 1  # more than one needs srun
max_epochs: null  # null: what the model asks for
