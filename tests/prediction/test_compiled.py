"""Loops run in Python until numba pays, and give the same numbers either way."""

import subprocess
import sys

import numpy as np

from hrlab.prediction import load_predictor
from hrlab.prediction.models import states
from hrlab.prediction.models.states import Loop
from hrlab.workouts.simulate import simulate


def test_python_and_numba_give_the_same_states(monkeypatch):
    (run,) = simulate(1, 1, duration_s=(600, 600), run_share=1)
    run.channels["speed"][200:260] = np.nan
    model = load_predictor().for_sport("running").model
    Loop.compile_all()
    by_numba = model.features(run)
    monkeypatch.setattr(states, "BREAK_EVEN_STEPS", np.inf)
    for loop in Loop._every:
        monkeypatch.setattr(loop, "_compiled", None)
    assert by_numba.std() > 0.1 and np.array_equal(model.features(run), by_numba)


def test_numba_is_loaded_for_much_work_and_not_for_one_workout():
    program = """if True:
        import sys
        from hrlab.pipeline.engine import EngineSettings, build_engine
        from hrlab.workouts.simulate import simulate
        workouts = list(simulate(1, 6, duration_s=(3600, 3600)))
        list(build_engine(EngineSettings()).clean(workouts[:1]))
        assert "numba" not in sys.modules
        list(build_engine(EngineSettings()).clean(workouts))
        assert "numba" in sys.modules
    """
    subprocess.run([sys.executable, "-c", program], check=True)


def test_loops_are_compiled_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    monkeypatch.setattr(Loop, "_every", [])
    double = Loop(lambda values: 2 * values)
    Loop.compile_all()
    assert double(np.ones(2)).tolist() == [2, 2] and double._compiled.signatures
