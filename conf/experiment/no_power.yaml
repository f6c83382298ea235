# @package _global_
# Every model on speed, cadence and gradient alone.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: linear_no_power,ode_full_no_power,dbn_lstm_no_power,ode_reduced_no_power,ridge_no_power,kinetic_no_power
