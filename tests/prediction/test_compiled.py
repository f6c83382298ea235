"""Loops run in Python until numba pays, and give the same numbers either way."""

import subprocess
import sys

import numpy as np

from hrlab.prediction import compiled, load_predictor
from hrlab.prediction.compiled import Loop
from hrlab.workouts.simulate import simulate


def test_python_and_numba_give_the_same_states(monkeypatch):
    (run,) = simulate(1, 1, duration_s=(600, 600), run_share=1)
    run.channels["speed"][200:260] = np.nan
    model = load_predictor().for_sport("running").model
    Loop.compile_all()
    by_numba = model.features(run)
    monkeypatch.setattr(compiled, "BREAK_EVEN_STEPS", np.inf)
    for loop in Loop._every:
        monkeypatch.setattr(loop, "_compiled", None)
    assert by_numba.std() > 0.1 and np.array_equal(model.features(run), by_numba)


def test_numba_is_loaded_for_much_work_and_not_for_one_workout():
    program = """if True:
        import sys
        from hrlab.qc.faults import pretrained_engine
        from hrlab.workouts.simulate import simulate
        workouts = list(simulate(1, 6, duration_s=(3600, 3600)))
        list(pretrained_engine().clean(workouts[:1]))
        assert "numba" not in sys.modules
        list(pretrained_engine().clean(workouts))
        assert "numba" in sys.modules
    """
    subprocess.run([sys.executable, "-c", program], check=True)
