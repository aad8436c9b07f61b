"""The paper's Monte Carlo study."""

import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from csrukf_ros.evaluation.figures import FILTER_COLOURS
from csrukf_ros.evaluation.metrics import is_covered
from csrukf_ros.evaluation.study_filters import FILTERS
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.simulation.paper_world import CASES, Case, draw_trial

TRIALS_A_JOB = 25


class Result(NamedTuple):
    """By trial and step."""

    errors: Array
    covered: NDArray[np.bool_]

    @property
    def settled(self) -> "Result":
        """The second half of each trial."""
        half = self.errors.shape[1] // 2
        return Result(self.errors[:, half:], self.covered[:, half:])

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2, dtype=float)))


Study = dict[str, dict[str, Result]]


def run_trials(case: Case, seeds: range, steps: int) -> dict[str, Result]:
    trials = [draw_trial(case, seed, steps) for seed in seeds]
    truth = np.array([trial.positions for trial in trials])
    results = {}
    for name, run_filter in FILTERS.items():
        rows = run_filter(case, trials)
        errors = rows[..., :2] - truth
        lengths = np.linalg.norm(errors, axis=-1)
        results[name] = Result(lengths, is_covered(errors, rows[..., 2:]))
    return results


def run_study(
    trials: int, steps: int, seed: int, jobs: int | None, progress: Callable[[float], None]
) -> Study:
    """Each trial has its own seed, so the result does not depend on `jobs`."""
    seeds = range(seed * trials, (seed + 1) * trials)
    work = [(c, seeds[i : i + TRIALS_A_JOB]) for c in CASES for i in range(0, trials, TRIALS_A_JOB)]
    parts: dict[str, list[dict[str, Result]]] = {case.name: [] for case in CASES}
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        finished = pool.map(run_trials, *zip(*work, strict=True), [steps] * len(work))
        for index, ((case, _), part) in enumerate(zip(work, finished, strict=True)):
            parts[case.name].append(part)
            progress((index + 1) / len(work))
    return {
        case: {
            name: Result(*map(np.concatenate, zip(*(part[name] for part in each), strict=True)))
            for name in FILTERS
        }
        for case, each in parts.items()
    }


def table(study: Study) -> str:
    """Markdown: RMSE in metres over the trials' second halves, and the 95 % ellipse's coverage."""
    lines = ["| case | " + " | ".join(FILTERS) + " |", "| --- " * (len(FILTERS) + 1) + "|"]
    for case, results in study.items():
        settled = [result.settled for result in results.values()]
        cells = [f"{each.rmse:.1f} ({each.covered.mean():.0%})" for each in settled]
        lines.append(f"| {case} | {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def write_study(folder: Path, study: Study) -> None:
    (folder / "study.md").write_text(table(study), encoding="utf-8")
    figures = {
        case: {
            name: {"rmse": result.settled.rmse, "coverage_95": float(result.settled.covered.mean())}
            for name, result in results.items()
        }
        for case, results in study.items()
    }
    (folder / "study.json").write_text(json.dumps(figures, indent=2) + "\n")
    _draw(folder / "rmse.png", study, _rmse_curve, xlabel="step", ylabel="RMSE (m)", yscale="log")
    _draw(folder / "cdf.png", study, _cdf_curve, xlabel="error (m)", ylabel="CDF", xscale="log")


def _rmse_curve(result: Result) -> tuple[Array, Array]:
    return np.arange(1.0, result.errors.shape[1] + 1), np.sqrt(np.mean(result.errors**2, axis=0))


def _cdf_curve(result: Result) -> tuple[Array, Array]:
    shares = np.linspace(0.01, 0.999, 200)
    return np.quantile(result.errors, shares), shares


def _draw(
    path: Path, study: Study, curve: Callable[[Result], tuple[Array, Array]], **layout: str
) -> None:
    figure = Figure(figsize=(12, 9), dpi=80, layout="constrained")
    *panels, spare = figure.subplots(3, 3).ravel()
    for axes, (case, results) in zip(panels, study.items(), strict=True):
        for (name, result), colour in zip(results.items(), FILTER_COLOURS, strict=True):
            axes.plot(*curve(result), color=colour, label=name)
        axes.set(title=case, **layout)
        axes.grid(alpha=0.25)
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    spare.axis("off")
    figure.savefig(path)
