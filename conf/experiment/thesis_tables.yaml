# @package _global_
# The runs behind the thesis's tables 5.1 to 5.3; `hrlab compare OUT` then prints them.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: linear,ode_full,dbn_lstm,ode_reduced_thesis,ode_reduced_no_power
