summary: 58 runs of one runner, at 1 Hz from a wrist sensor
licence: MIT
credit: rikluost/athlete_hr_predict
homepage: https://github.com/rikluost/athlete_hr_predict
example: hrlab train dataset=athlete_hr
