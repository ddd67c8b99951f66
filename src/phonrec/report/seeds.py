"""How much each system's errors vary with the seed."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import mean, stdev

from phonrec.report.experiment import read_experiment
from phonrec.scoring.cells import label
from phonrec.scoring.experiment import RECOGNISER_UNITS, Experiment
from phonrec.scoring.table import Table


def _spread(values: list[float], decimals: int) -> list[str]:
    if not values:
        return ["", ""]
    return [f"{mean(values):.{decimals}f}", f"{stdev(values):.{decimals}f}" if values[1:] else ""]


def over_seeds(experiment: Experiment) -> Iterator[Table]:
    rates: dict[str, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    labels, baselines = {}, {}
    for exp in experiment.seed_runs:
        for evaluation in read_experiment(exp).evaluations:
            if evaluation.unit in RECOGNISER_UNITS:
                rates[evaluation.data_set][evaluation.system][exp.parent.name] = (
                    evaluation.counts.rate
                )
                labels[evaluation.system] = label(evaluation)
                baselines[evaluation.system] = experiment.systems.baseline_of(evaluation.system)
    for name, systems in sorted(rates.items()):
        rows = []
        for system in sorted(systems, key=experiment.systems.sort_key):
            own, baseline = systems[system], baselines[system]
            before = systems.get(baseline, {}) if baseline != system else {}
            gains = [100 * (1 - own[seed] / before[seed]) for seed in own if before.get(seed)]
            figures = [*_spread(list(own.values()), 2), *_spread(gains, 1)]
            rows.append([labels[system], baseline * bool(gains), str(len(own)), *figures])
        caption = (
            "The mean and the standard deviation over whole runs that differ in their seed. "
            "Gain is per cent of the errors of the baseline with the same seed."
        )
        header = ["system", "against", "seeds", "errors %", "deviation", "gain %", "its deviation"]
        yield Table(f"Over seeds, on {name}", caption, header, rows, 2)
