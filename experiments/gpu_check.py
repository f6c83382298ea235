"""Train each kind of model briefly on CUDA, in float32 and in bf16, and check it against the CPU.

    python experiments/gpu_check.py [cpu]

The data is simulated. With `cpu`, the CPU stands in for the GPU, which tries the script and bf16 but not CUDA.
The exit code is 1 if a training fails, or if its validation error is too far from that of the CPU in float32.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import torch

import hrlab
from hrlab import gestures
from hrlab.workouts.simulate import simulate, write_workouts

HEART_RATE_MODELS = ("kinetic", "ode_reduced", "ode_full", "dbn_lstm")  # the others take no gradient steps
JOBS = {name: ("workouts", {"model": name}) for name in HEART_RATE_MODELS} | {
    "faults": (
        "workouts/sim-01",
        {"experiment": "faults", "data.simulated_athletes": 0, "data.batch_size": 2},
    ),
    "gestures": ("gestures", {"experiment": "gestures", "data.n_folds": 3, "data.folds": [0]}),
}
# As a share of the CPU's error. A GPU draws other dropout masks, so even float32 does not agree exactly.
TOLERANCES = {"32-true": 0.1, "bf16-mixed": 0.2}
EPOCHS = 2


def validation_error(folder: Path, job: str, accelerator: str, precision: str) -> float:
    path, keys = JOBS[job]
    trainer = {"accelerator": accelerator, "max_epochs": EPOCHS, "+precision": precision}
    with TemporaryDirectory() as out:
        return hrlab.train(folder / path, out=out, db=None, trainer=trainer, **keys).objective


def main(accelerator: str = "cuda") -> int:
    if accelerator == "cuda" and not torch.cuda.is_available():
        sys.exit("There is no CUDA device here. Give `cpu` to try the script itself.")
    failures = 0
    with TemporaryDirectory() as name:
        write_workouts((folder := Path(name)) / "workouts", simulate(3, 8, duration_s=(900, 1200)))
        gestures.simulate(folder / "gestures", n_subjects=4, sequences_each=18)
        for job in JOBS:
            reference = validation_error(folder, job, "cpu", "32-true")
            for precision, tolerance in TOLERANCES.items():
                try:
                    error = validation_error(folder, job, accelerator, precision)
                    outcome, agrees = f"{error:.4f}", abs(error - reference) <= tolerance * abs(reference)
                except Exception as failure:
                    outcome, agrees = repr(failure), False
                failures += not agrees
                verdict = "agrees with" if agrees else "DIFFERS from"
                print(f"{job}, {precision} on {accelerator}: {outcome} {verdict} {reference:.4f}", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
