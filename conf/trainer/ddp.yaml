defaults: [default, _self_]
strategy: ddp  # how Lightning shares the work between processes
devices: 2  # processes on each node, with a GPU each
