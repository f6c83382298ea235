"""The result of a comparison, and the short table that a paper would print."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from hrlab.outputs import write_csv, write_text
from hrlab.pipeline.comparing import typesetting
from hrlab.pipeline.comparing.tasks import Task

MISSING = "–"
SMALLEST_P = 0.001  # that the short table prints


def _number(value: float, decimals: int) -> str:
    return MISSING if pd.isna(value) else f"{value:.{decimals}f}"


@dataclass(frozen=True, repr=False)
class Comparison:
    """Models side by side. Runs whose configs differ only in their seed or their fold are one model.

    Attributes:
        split: The split that was compared.
        table: A row for each model, as in comparison.csv. Folds are pooled, and seeds are then averaged.
        runs: A row for each run, as in runs.csv.
        tests: A row for each metric and pair of models, as in wilcoxon.csv.
        scores: A row for each run and workout, or gesture sequence.
        traces: Measured and expected heart rate, in bpm, in a few workouts of each model's first run.
        n_unshared: How many workouts or sequences are left out because only some models scored them.
        task: How this kind of run is scored.
        warnings: Sentences on runs that are left out, missing folds, and too few people.
    """

    split: str
    table: pd.DataFrame
    runs: pd.DataFrame
    tests: pd.DataFrame
    scores: pd.DataFrame
    traces: pd.DataFrame
    n_unshared: int
    task: Task
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return "\n".join([self.summary.to_string(index=False), self.caption, *self.warnings])

    @property
    def _by_athlete(self) -> bool:
        return self.table["interval_over"].iloc[0] == "athletes"

    def _against(self, best: str, model: str) -> str:
        tests = self.tests[self.tests["metric"] == self.task.metric]
        pair = tests[tests["a"].isin([best, model]) & tests["b"].isin([best, model])]
        if pair.empty:
            return MISSING
        p = pair["p_athletes_holm" if self._by_athlete else "p_holm"].iloc[0]
        return f"<{SMALLEST_P}" if p < SMALLEST_P else _number(p, 3)

    @property
    def summary(self) -> pd.DataFrame:
        """The short table as text, with the best model first."""
        task = self.task
        table = self.table.sort_values(task.headline, ascending=task.lower_is_better, kind="stable")

        def column(name: str, decimals: int = task.decimals) -> pd.Series:
            return table[name].map(lambda value: _number(value, decimals))

        interval = column(f"{task.metric}_low") + " to " + column(f"{task.metric}_high")
        shown = {"Model": table["model"], task.title: column(task.headline)}
        shown["95% interval"] = interval.where(table[f"{task.metric}_low"].notna(), MISSING)
        if table["n_seeds"].max() > 1:
            shown |= {
                "Seeds": table["n_seeds"].astype(str),
                "SD over seeds": column(f"{task.metric}_seed_sd"),
            }
        shown |= {
            title: column(name, 3) for name, title in task.companions.items() if table[name].notna().any()
        }
        if len(self.tests):
            shown["p against best"] = table["model"].map(
                lambda model: self._against(table["model"].iloc[0], model)
            )
        return pd.DataFrame(shown).reset_index(drop=True)

    @property
    def caption(self) -> str:
        """What the short table's figures rest on."""
        first, units = self.table.iloc[0], f"{self.task.unit}s"
        scored = f"The figures are from {first[f'n_{units}']} {self.split} {units}"
        if self._by_athlete:
            text = f"{scored} of {first['n_athletes']} people. The intervals resample people."
            test = "a paired t-test over people"
        else:
            text = f"{scored} of one person. The intervals resample {units}, and hold for that person only."
            test = "Wilcoxon's paired test"
        return text + (f" The p is from {test}, with Holm's correction." if len(self.tests) else "")

    def to_markdown(self) -> str:
        """The short table and its caption as Markdown."""
        return typesetting.markdown(self.summary, self.caption)

    def to_latex(self) -> str:
        """The short table and its caption as a LaTeX table, which needs the booktabs package."""
        return typesetting.latex(self.summary, self.caption)

    def write_tables(self, out: Path) -> None:
        """Write the three CSV files, comparison.md and comparison.tex in the folder `out`."""
        write_csv(out / "comparison.csv", self.table)
        write_csv(out / "runs.csv", self.runs)
        write_csv(out / "wilcoxon.csv", self.tests, decimals=15)
        write_text(out / "comparison.md", self.to_markdown())
        write_text(out / "comparison.tex", self.to_latex())
