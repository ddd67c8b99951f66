"""How a run was made: its time and its settings."""

from collections import defaultdict
from collections.abc import Iterator

from phonrec._options import flag
from phonrec.formats.store import read_record
from phonrec.formats.text import read_lines
from phonrec.jobs.step import STEP_SUFFIX
from phonrec.scoring.cells import label
from phonrec.scoring.experiment import Experiment
from phonrec.scoring.table import Table

_STEPS = ("features", "train", "align", "graph", "decode", "score")


def _times(
    spent: dict[str, dict[str, float]], title: str, caption: str, name: str, folded: bool
) -> Table:
    steps, totals = [*_STEPS, "other"], [sum(own.values()) for own in spent.values()]
    rows = [
        [key, *(f"{own[step]:.1f}" if step in own else "" for step in steps), f"{total:.1f}"]
        for (key, own), total in zip(spent.items(), totals, strict=True)
    ]
    return Table(title, caption, [name, *steps, "total"], rows, 1, totals, folded)


def timing(experiment: Experiment) -> Iterator[Table]:
    stages: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    systems: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for (system, step, _), seconds in experiment.seconds.items():
        for spent in (stages[experiment.systems.stage_of(system)], systems[system]):
            spent[step if step in _STEPS else "other"] += seconds
    if systems:
        caption = (
            f"Wall seconds over all sets; {sum(experiment.seconds.values()) / 60:.1f} minutes in "
            "all. Steps that write only to data/, as those of stages 0 and 1 do, are not timed. "
            "With --together true, steps overlap, and the run takes less than their sum."
        )
        yield _times(stages, "Time by stage", caption, "stage", folded=False)
        yield _times(systems, "Time by system", "Wall seconds.", "system", folded=True)


def _shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def settings(experiment: Experiment) -> Iterator[Table]:
    rows = []
    for one in experiment.evaluations:
        if one.is_on_tuning_set and "lmwt" in (chosen := one.result.settings):
            sizes = (one.result.sizes.get(name) for name in ("pdfs", "gaussians", "weights"))
            figures = [
                f"{chosen['acwt']:.3f}" if "acwt" in chosen else "",
                str(chosen["lmwt"]),
                str(chosen["wip"]),
            ]
            rows.append(
                [label(one), one.data_set, *figures, *(f"{n:,}" if n else "" for n in sizes)]
            )
    if rows:
        header = [
            "system",
            "chosen on",
            "scale",
            "LM weight",
            "penalty",
            "states",
            "Gaussians",
            "weights",
        ]
        yield Table(
            "Decoding weights and sizes", "Test sets were decoded with these.", header, rows, 2
        )
    recipe = experiment.recipe
    records = [(f"stage {p.name}", p) for p in sorted(recipe.glob("data/local/options/[0-9]"))]
    records += [("run.sh", p) for p in recipe.glob("data/local/options/run")]
    records += [
        (f"conf/{p.name}", p)
        for name in ("mfcc", "decode")
        for p in recipe.glob(f"conf/{name}.conf")
    ]
    rows = []
    for name, path in records:
        lines = (line.text.partition("#")[0].strip() for line in read_lines(path))
        if given := [line for line in lines if line.partition("=")[2]]:
            rows.append([name, "  ".join(given)])
    if rows:
        caption = "The options that shaped the data, and the recipe's files as they are now."
        yield Table("Options of the recipe", caption, ["of", "values"], rows, 2, wraps=True)
    rows, versions = [], set()
    for path in sorted(
        experiment.path.glob(f"*/train{STEP_SUFFIX}"),
        key=lambda p: experiment.systems.sort_key(p.parent.name),
    ):
        record = read_record(path, "step")
        versions |= {f"{name} {number}" for name, number in record.get("versions", {}).items()}
        options = (
            f"{flag(k)}={_shown(v)}" for k, v in record["options"].items() if v not in (None, "")
        )
        rows.append([path.parent.name, " ".join(record.get("command", [])[:1]), "  ".join(options)])
    if rows:
        caption = f"Every option of each trainer. Versions: {', '.join(sorted(versions))}."
        yield Table(
            "Options of training",
            caption,
            ["system", "command", "values"],
            rows,
            3,
            folded=True,
            wraps=True,
        )
