"""The tables that every recipe gets."""

from collections import defaultdict
from collections.abc import Iterator

from phonrec.report.experiment import SYSTEMS, VARIANTS, Experiment, Scored, family, set_name
from phonrec.report.table import Table
from phonrec.scoring.errors import ErrorCounts

_STEPS = ("features", "train", "align", "graph", "decode", "score")


def label(one: Scored) -> str:
    """The system's name, marked if its result carries a caveat."""
    return one.system + (" †" if one.result.note else "")


def is_tuning_set(one: Scored) -> bool:
    return one.result.settings.get("chosen_on") == one.result.data_set


def by_set(scored: list[Scored]) -> dict[str, list[Scored]]:
    """Test sets first, then the dev set."""
    sets = defaultdict(list)
    for one in sorted(scored, key=is_tuning_set):
        sets[one.data_set].append(one)
    return sets


def test_sets(scored: list[Scored]) -> dict[str, list[Scored]]:
    """Without the sets that anything was tuned on, unless there are no others."""
    sets = by_set(scored)
    return {name: own for name, own in sets.items() if not any(map(is_tuning_set, own))} or sets


def correct_and_accurate(n: ErrorCounts) -> list[str]:
    return [f"{n.percent_correct:.2f}", f"{100 - n.rate:.2f}"]


def word_errors(experiment: Experiment) -> Iterator[Table]:
    main = [one for one in experiment.with_unit("word") if family(one.system) == one.system]
    main = [one for one in main if one.system not in VARIANTS]
    for name, scored in by_set(main).items():
        rows = []
        for one in scored:
            n, chosen = one.result.counts["word"], one.result.settings
            low, high = one.result.interval or (n.rate, n.rate)
            figures: list[object] = [f"{n.rate:.2f}", f"{low:.1f}\N{EN DASH}{high:.1f}"]
            figures += [
                n.substitutions,
                n.deletions,
                n.insertions,
                one.result.sizes.get("gaussians", ""),
            ]
            figures += (
                [f"{chosen['acwt']:.3f}", chosen["lmwt"], chosen["wip"]]
                if "lmwt" in chosen
                else [""] * 3
            )
            rows.append([label(one), SYSTEMS.get(one.system, ""), *map(str, figures)])
        origins = {set_name(one.result.settings["chosen_on"]) for one in scored}
        origin = " or ".join(f"chosen on {o}" if o else "left at defaults" for o in sorted(origins))
        caption = (
            f"{scored[0].result.counts['word'].total} words. The acoustic scale, LM weight and "
            f"penalty were {origin}. The 95% interval comes from resampling utterances."
        )
        header = ["system", "model", "WER %", "interval", "sub", "del", "ins", "Gaussians"]
        header += ["scale", "LM weight", "penalty"]
        bars = [one.result.counts["word"].rate for one in scored]
        yield Table(f"Word errors on {name}", caption, header, rows, 2, bars)


def oracles(experiment: Experiment) -> Iterator[Table]:
    rows = []
    for one in experiment.with_unit("word"):
        files = (one.directory / "nbest/oracle_wer", one.directory / "oracle_wer")
        if any(path.exists() for path in files):
            rates = [path.read_text().split()[1] if path.exists() else "" for path in files]
            rows.append([label(one), one.data_set, f"{one.result.counts['word'].rate:.2f}", *rates])
    if rows:
        caption = "The WER if the entry with the fewest errors were always chosen."
        header = ["system", "set", "best path", "N-best list", "lattice"]
        yield Table("Oracle error rates", caption, header, rows, 2)


def frame_accuracies(experiment: Experiment) -> Iterator[Table]:
    if not (scored := [one for one in experiment.with_unit("frame:") if not one.result.details]):
        return
    units = list(dict.fromkeys(unit for one in scored for unit in one.result.counts))
    rows = []
    for one in scored:
        counts, settings = one.result.counts, one.result.settings
        cells = [f"{100 - counts[unit].rate:.1f}" if unit in counts else "" for unit in units]
        rows.append(
            [one.system, settings["extractor"], one.data_set, settings["reference"], *cells]
        )
    caption = (
        "Per cent of the frames for which a group is relevant that have the whole group right. "
        "On TIMIT's own labels, Stouten and Martens report 83.9 for manner and 83.2 for place."
    )
    header = ["system", "extractor", "set", "reference", *(u.removeprefix("frame:") for u in units)]
    yield Table("Frame accuracy of the phonological features", caption, header, rows, 4)


def timing(experiment: Experiment) -> Iterator[Table]:
    systems: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for (system, step, _), seconds in experiment.seconds.items():
        systems[system][step if step in _STEPS else "other"] += seconds
    steps = [*_STEPS, "other"]
    totals = [sum(spent.values()) for spent in systems.values()]
    rows = [
        [system, *(f"{spent[step]:.1f}" if step in spent else "" for step in steps), f"{total:.1f}"]
        for (system, spent), total in zip(systems.items(), totals, strict=True)
    ]
    if rows:
        caption = f"Wall seconds over all sets; {sum(totals) / 60:.1f} minutes in all."
        yield Table("Time", caption, ["system", *steps, "total"], rows, 1, totals)
