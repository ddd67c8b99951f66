"""The table and the plot of transfer.sh. usage: transfer_plot.py WORK_DIR"""

import sys
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from phonrec.scoring.results import RESULT_FILE, Result

STARTS = {
    "nothing": "from nothing",
    "new_outputs": "from phones, new outputs",
    "nearest_phones": "from phones, nearest phones",
    "features": "from features",
}
_COLOURS = ("#777777", "#e69f00", "#009e73", "#0072b2")


def read_rates(work: Path) -> pd.DataFrame:
    """Test WERs: a row for each corpus, size and seed, and a column for each start."""
    rates = {}
    for path in work.glob(f"*/exp/*min/*/decode_test/{RESULT_FILE}"):
        corpus, _, size, system, *_ = path.relative_to(work).parts
        start, seed = system.split(".")
        key = corpus, int(size.removesuffix("min")), int(seed), start
        rates[key] = Result.read(path.parent).counts["word"].rate
    by_start = pd.Series(rates).rename_axis(["corpus", "minutes", "seed", "start"]).unstack()
    return by_start[list(STARTS)].dropna()


def print_table(rates: pd.DataFrame) -> None:
    print("| corpus | minutes | seeds |", " | ".join(STARTS.values()), "|")
    print("|---|" + "--:|" * (len(STARTS) + 2))
    for (corpus, minutes), runs in rates.groupby(["corpus", "minutes"]):
        cells = (f"{runs[start].mean():.1f} ± {runs[start].std():.1f}" for start in STARTS)
        print(f"| {corpus} | {minutes} | {len(runs)} |", " | ".join(cells), "|")


def plot(rates: pd.DataFrame, path: Path) -> None:
    corpora = rates.groupby("corpus")
    figure = Figure(figsize=(4.5 * len(corpora), 3.6), layout="constrained")
    panels = figure.subplots(1, len(corpora), squeeze=False)[0]
    for axes, (corpus, runs) in zip(panels, corpora, strict=True):
        for number, (start, label) in enumerate(STARTS.items()):
            own, aside = runs[start], 1.03 ** (number - 1.5)  # so that no dot hides another
            means, colour = own.groupby("minutes").mean(), _COLOURS[number]
            axes.plot(means.index * aside, means, color=colour, label=label)
            axes.plot(own.index.get_level_values("minutes") * aside, own, ".", color=colour)
        axes.set(title=corpus, xscale="log", xlabel="minutes of training speech")
        axes.set_xticks(means.index, map(str, means.index))
        axes.set_xticks([], minor=True)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("test WER; a dot for each seed")
    panels[0].legend(frameon=False)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "phonrec"}):
        figure.savefig(path, metadata={"Date": None})


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    found = read_rates(work_dir := Path(sys.argv[1]))
    print_table(found)
    plot(found, work_dir / "transfer.svg")
