"""`hrlab evaluate`: score a saved or pretrained model, with no training.

The model folder's kind decides the task. The summary says which of these athletes the model was trained on.
`hrlab compare` takes the output folder as it takes a training run.
"""

from pathlib import Path

from hrlab.pipeline.evaluating import EvaluateConfig, evaluate
from hrlab.reports.evaluation import write_report

Config = EvaluateConfig


def main(config: Config, out: Path) -> None:
    """Score a saved model, write the report to `out`, and print a summary."""
    result = evaluate(config, out)
    write_report(out / "report.html", result)
    left_out = [f"{len(result.left_out)} left out (left_out.csv)"] if len(result.left_out) else []
    print(result, *left_out, f"Report: {out / 'report.html'}", sep="\n")
