defaults: [linear, _self_]
channels: [speed, cadence, gradient]
