defaults: [ode_reduced, _self_]
channels: [speed, cadence, gradient]
