# @package _global_
# Every model with three seeds.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: linear,ode_full,dbn_lstm,ode_reduced,ridge,kinetic
      seed: 0,1,2
