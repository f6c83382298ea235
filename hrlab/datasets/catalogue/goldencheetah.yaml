summary: the training logs of 60 people, mostly rides, as a zip archive for each
licence: reported as CC0
credit: M. Liversedge, GoldenCheetah OpenData
homepage: https://doi.org/10.17605/OSF.IO/6HFPZ
example: hrlab train dataset=goldencheetah
