"""The plots and the page of a training job. Matplotlib is imported only when they are drawn."""

from typing import TYPE_CHECKING

from hrlab.outputs import read_csv
from hrlab.pipeline.training import TrainResult

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter


def plot_predictions(fitter: "Fitter") -> None:
    """Draw predictions.png from the traces of a heart-rate model's job."""
    from hrlab.reports.comparison import overlay

    fitter.write_plot("predictions", overlay(read_csv(fitter.out / "traces.csv").assign(model="expected")))


def write_report(result: TrainResult, fitter: "Fitter") -> None:
    """Write what the job's task has to show, and give its plots to the loggers."""
    if result.task == "heart_rate":
        plot_predictions(fitter)
    if result.evaluation:
        from hrlab.reports import gestures

        fitter.write_plot("confusion", gestures.confusion_figure(result.evaluation))
        gestures.write_report(fitter.out / "report.html", result.evaluation)
        result.summary += f"\nReport: {fitter.out / 'report.html'}"
