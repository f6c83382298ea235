summary: The gesture competition, with an IMU, thermopiles and time-of-flight sensors
holds: gestures
licence: CC BY-NC-SA 4.0, narrowed by the competition's rules, which forbid redistribution
credit: CMI 2025 Detect Behavior with Sensor Data Challenge
homepage: https://www.kaggle.com/competitions/cmi-detect-behavior-with-sensor-data
instructions: Accept the rules on Kaggle, and unpack its archive.
example: hrlab train FOLDER experiment=gestures
train_overrides: [experiment=gestures]
