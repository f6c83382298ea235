"""The states of the default model. Stored weights depend on their order, so these lists never change."""

from dataclasses import replace

from hrlab.prediction.models.states import CONSTANT, asymmetric, smoothed, warm_up

TAUS_S = (15, 45, 150, 900)
AT_REST = [CONSTANT, warm_up(40), warm_up(150), warm_up(900)]
FIRST_STATES = [  # revision 1 has these too
    *AT_REST,
    *smoothed("paused", (150, 600)),
    *smoothed("power", (*TAUS_S, 2500)),
    *smoothed("power_onset", (8, 45)),
    *smoothed("power_strain", (30, 900)),
    asymmetric("power_smooth", 20, 60),
    asymmetric("power_smooth", 40, 300),
    *smoothed("cadence", TAUS_S),
    *smoothed("cadence_squared", (45,)),
    *smoothed("pedalling", (45,)),
    *smoothed("speed", TAUS_S),
    *smoothed("moving", (45, 300)),
    *smoothed("climbing", (20, 60, 400)),
    *smoothed("descending", (20, 100)),
]
STATES = [
    *FIRST_STATES,
    # These keep their names, which are columns of athletes.csv.
    *(replace(state, name=f"road_{state.name}") for state in smoothed("load", (15, 45, 400))),
    *smoothed("load", (2500,)),
    asymmetric("load", 15, 50),
    asymmetric("load", 60, 600),
    *smoothed("load_onset", (8, 30)),
    *smoothed("load_strain", (60, 1500)),
    *smoothed("running_speed", (30, 120)),
    *smoothed("running_cadence", (45,)),
    *smoothed("brisk_cadence", (20, 90, 600)),
    *smoothed("heat", (30, 1200)),
    warm_up(400),
    *smoothed("power_surge", (12, 50)),
    *smoothed("cadence_surge", (12, 50)),
    *smoothed("load_surge", (12, 50)),
    *smoothed("slight_climb", (10, 40, 150)),
    *smoothed("brisk_load", (30, 200)),
    *smoothed("heat_load", (900,)),
    *smoothed("rough_speed", (30,)),
    *smoothed("rough_cadence", (20, 100)),
]
