defaults: [ode_full, _self_]
channels: [speed, cadence, gradient, temperature]
