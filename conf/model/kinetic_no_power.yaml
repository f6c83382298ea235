defaults: [kinetic, _self_]
channels: [speed, cadence, gradient]
