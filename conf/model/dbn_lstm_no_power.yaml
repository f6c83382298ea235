defaults: [dbn_lstm, _self_]
channels: [speed, cadence, gradient]
