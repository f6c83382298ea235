summary: 108 rides and 14 runs of three people, as FIT files
licence: Apache-2.0
credit: jason-guo-cr/cycling-power-prediction
homepage: https://github.com/jason-guo-cr/cycling-power-prediction
example: hrlab train dataset=cycling_power
