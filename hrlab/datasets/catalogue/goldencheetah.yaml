summary: GoldenCheetah OpenData, the training logs of many cyclists
licence: reported as CC0
credit: M. Liversedge, GoldenCheetah OpenData
homepage: https://doi.org/10.17605/OSF.IO/6HFPZ
instructions: Each athlete is one zip archive. Put those that you want in one folder, without unpacking them.
example: hrlab train FOLDER
