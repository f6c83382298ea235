summary: 18 activities of 51 people, from a watch's IMU
holds: gestures
licence: CC BY 4.0
credit: G. M. Weiss (2019), UCI data set 507
homepage: https://archive.ics.uci.edu/dataset/507/
instructions: >-
  Download the archive, which is read as it is, zipped or unpacked. hrlab's published scores are on an excerpt of it:
  seconds 20 to 80 of each activity, from 46 people.
example: hrlab train FOLDER experiment=wisdm
train_overrides: [experiment=wisdm]
