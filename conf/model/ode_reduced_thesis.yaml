defaults: [ode_reduced, _self_]
channels: [power, cadence, altitude]  # the thesis's inputs, where the default has speed and gradient for altitude
