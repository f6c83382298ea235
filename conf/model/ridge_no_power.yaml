defaults: [ridge, _self_]
channels: [speed, cadence, gradient]
