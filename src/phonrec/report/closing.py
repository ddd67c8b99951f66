"""The end of a stage, and the last words of a run: its paper's tables, or its best result."""

import shlex
import textwrap
from contextlib import suppress
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.kaldi.feature_files import has_given_features
from phonrec.formats.store import MODEL_FILE
from phonrec.formats.text import read_lines
from phonrec.journal.stages import close_stage
from phonrec.papers.run_options import paper_files
from phonrec.report.experiment import check_exp, read_experiment
from phonrec.report.published import beside_paper
from phonrec.report.tables import leaders, main_systems
from phonrec.scoring.cells import interval_cell
from phonrec.scoring.experiment import Evaluation, Experiment, encoder_caveat
from phonrec.scoring.table import markdown_lines

_LINE_WIDTH = 100


def _save_tuning(model_dir: Path) -> Path | None:
    """Write the weights of a recogniser's dev result to a file of their own, unless it has one."""
    from phonrec.decoding.tuning import TUNING_FILE, Tuning  # slow to import

    if (model_dir / "graph").is_dir() and not (model_dir / TUNING_FILE).exists():
        with suppress(UserError):  # a damaged result has no weights to save
            if tuning := Tuning.of(model_dir):
                tuning.write(model_dir)
                return model_dir / TUNING_FILE
    return None


def end_stage(stage_file: Path) -> None:
    """Remove what the stage has made out of date, but keep trained models and their weights."""
    close_stage(stage_file, _save_tuning)


def _takes_recordings(evaluation: Evaluation) -> bool:
    folder = evaluation.directory.parent
    return (folder / "parts").is_dir() or all((folder / n).exists() for n in (MODEL_FILE, "graph"))


def _has_commands(wav_scp: Path) -> bool:
    return wav_scp.exists() and any(line.text.endswith("|") for line in read_lines(wav_scp))


def _print_paper(published: Path, experiment: Experiment) -> None:
    """Print a paper's tables as the report has them, but its departures as a list."""
    if not (tables := list(beside_paper(published, experiment))):
        print("No system of the paper's table has been scored yet.")
        return
    *comparisons, departures = tables
    print()
    for table in comparisons:
        print(*markdown_lines(table), sep="\n")
    for caveat in experiment.caveats:
        print(f"{caveat}\n")
    print(f"## {departures.title}\n\n{textwrap.fill(departures.caption, _LINE_WIDTH)}\n")
    wrapper = textwrap.TextWrapper(
        _LINE_WIDTH, "- ", "  ", break_long_words=False, break_on_hyphens=False
    )
    for _, sentence in departures.rows:
        print(wrapper.fill(sentence))


def end_run(exp: Path) -> None:
    """Print the result of the system that dev favours, and how to use that system on recordings.

    After a run with --paper, print that paper's tables instead.
    """
    check_exp(exp)
    experiment = read_experiment(exp)
    if published := paper_files().get(experiment.run_options.get("paper", "")):
        _print_paper(published, experiment)
        return
    best = list(leaders(list(filter(_takes_recordings, main_systems(experiment)))))
    for leader in best:
        rate, caveat = leader.counts.rate, leader.result.note
        errors = (
            "word errors" if leader.unit == "word" else f"{leader.unit} errors ({leader.rate_name})"
        )
        if leader.result.encoder:
            caveat = f"{caveat} {encoder_caveat(leader.result.encoder)}".lstrip()
        print(
            f"Best result: exp/{leader.system} has {rate:.2f}% {errors} on {leader.data_set} "
            f"(95% interval {interval_cell(leader)}). {caveat}".rstrip()
        )
    if best:
        command = ["phonrec", "transcribe", f"exp/{best[0].system}", f"data/{best[0].data_set}"]
        if _has_commands(experiment.recipe / command[-1] / "wav.scp"):
            command[2:2] = ["--run-commands", "true"]
        takes_audio = not has_given_features(experiment.recipe / command[-1])
        print(f"Try next, on that set{' or on recordings of your own' if takes_audio else ''}:")
        print(f"  cd {shlex.quote(str(experiment.recipe))} && . ./path.sh && {shlex.join(command)}")
