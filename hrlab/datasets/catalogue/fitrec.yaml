summary: Endomondo workouts, sampled about every 10 s
licence: academic use only, and no redistribution
credit: Ni, Muhlstein and McAuley (WWW 2019)
homepage: https://sites.google.com/eng.ucsd.edu/fitrec-project/home
instructions: Take endomondoHR_proper.json, which is several GB. It is read as it is.
example: hrlab qc endomondoHR_proper.json rules=endomondo
