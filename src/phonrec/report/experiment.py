"""Reading a recipe's exp directory into an `Experiment`."""

from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.store import MODEL_FILE, fingerprint, kind_of, read_record
from phonrec.formats.text import read_lines
from phonrec.jobs.step import STEP_SUFFIX
from phonrec.papers.run_options import recorded_options
from phonrec.report.systems import recipe_systems
from phonrec.scoring.catalogue import SystemCatalogue
from phonrec.scoring.experiment import Evaluation, Experiment, SetRole
from phonrec.scoring.results import RESULT_FILE, Result

_TUNED_ON_TEST = "Its weights were chosen on this very test set, which flatters the figure."


def check_exp(exp: Path) -> None:
    """Refuse a path that is neither a folder nor the future exp directory of a recipe."""
    if not exp.is_dir() and not (exp.parent / "data/local/corpus").is_dir():
        raise UserError(f"{exp} is not a folder; name a recipe's exp directory")
    if (exp / "run.sh").exists() and (exp / "path.sh").exists():
        raise UserError(f"{exp} is a recipe's own folder; name its results, {exp / 'exp'}")
    if (exp / MODEL_FILE).exists() or any(exp.glob(f"decode*/{RESULT_FILE}")):
        raise UserError(f"{exp} is one system's folder; name the one above it, which has them all")


def _lines_of(path: Path) -> list[str]:
    return [line.text for line in read_lines(path)] if path.exists() else []


def _with_roles(
    evaluations: list[Evaluation], sets: list[str], systems: SystemCatalogue
) -> list[Evaluation]:
    """Say whether each is on training, dev or test data, and mark any that was tuned on test.

    `sets` are the corpus's: training's, dev and the rest. Without them, dev is the set on which
    most weights were chosen.
    """
    tuning_sets = Counter(
        systems.set_of(chosen_on)
        for evaluation in evaluations
        if (chosen_on := evaluation.result.settings.get("chosen_on"))
    )
    dev_sets = sets[1:2] or [name for name, _ in tuning_sets.most_common(1)] or ["dev"]
    training_set, with_roles = sets[0] if sets else "train", []
    for evaluation in evaluations:
        result = evaluation.result
        role: SetRole = "test"
        names = {evaluation.data_set, systems.set_of(result.data_set)}
        is_added_dev_set = sets and evaluation.is_on_tuning_set and names.isdisjoint(sets)
        if is_added_dev_set or not names.isdisjoint(dev_sets):
            role = "dev"
        elif evaluation.data_set.startswith(training_set) and evaluation.data_set not in sets[1:]:
            role = "train"
        elif evaluation.is_on_tuning_set:
            result = replace(result, note=f"{result.note} {_TUNED_ON_TEST}".lstrip())
        with_roles.append(replace(evaluation, result=result, role=role))
    return with_roles


def _read_seconds(
    exp: Path, stale_directories: set[Path], systems: SystemCatalogue
) -> dict[tuple[str, str, str], float]:
    """Sum the wall time that the steps recorded, by system, step and set."""
    seconds: dict[tuple[str, str, str], float] = defaultdict(float)
    for path in exp.glob(f"*/**/*{STEP_SUFFIX}"):
        if stale_directories.isdisjoint(path.parents):
            record = read_record(path, "step")
            system = path.relative_to(exp).parts[0].removesuffix("_ali")
            seconds[system, record["step"], systems.set_of(record["set"])] += record["seconds"]
    ordered_keys = sorted(seconds, key=lambda key: (systems.sort_key(key[0]), key))
    return {key: seconds[key] for key in ordered_keys}


def _was_retrained(folder: Path, result: Result, systems: SystemCatalogue) -> bool:
    """Tell whether the folder now holds another model than the one that made the result."""
    if folder.name not in systems:
        try:
            kind_of(folder)
        except UserError:  # a user's own network may have saved its weights under our file's name
            return False
    return (folder / MODEL_FILE).exists() and fingerprint(folder / MODEL_FILE) != result.model


def read_experiment(exp: Path) -> Experiment:
    """Read the results and times in `exp`, but not those of a model that was since retrained."""
    systems = recipe_systems()
    evaluations, stale_directories = [], set()
    for path in exp.glob(f"*/decode*/{RESULT_FILE}"):
        directory, result = path.parent, Result.read(path.parent)
        if _was_retrained(directory.parent, result, systems):
            stale_directories.add(directory)
            continue
        data_set = directory.name.partition("_")[2] or result.data_set
        evaluations.append(Evaluation(directory.parent.name, data_set, directory, result))
    recipe = exp.absolute().parent
    corpus = recipe / "data/local/corpus"
    sets = " ".join(_lines_of(corpus / "sets")).split()
    evaluations.sort(
        key=lambda evaluation: (
            systems.sort_key(evaluation.system),
            [*sets, evaluation.data_set].index(evaluation.data_set),
            evaluation.data_set,
        )
    )
    return Experiment(
        exp,
        recipe.name,
        _lines_of(corpus / "conditions") + _lines_of(corpus / "notes"),
        _with_roles(evaluations, sets, systems),
        _read_seconds(exp, stale_directories, systems),
        systems,
        recorded_options(recipe),
    )
