summary: 19 sessions of one person, each recorded by a watch and a reference sensor
licence: CC0
credit: sathomas/e5analysis
homepage: https://github.com/sathomas/e5analysis
example: hrlab validate dataset=e5_pairs reference=reference
