"""Telling the folders that Kaldi made from our own, so that its files stay as they are."""

from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.store import MODEL_FILE
from phonrec.formats.text import read_lines

KALDI_MODEL_FILE = "final.mdl"


def has_kaldi_model(directory: Path) -> bool:
    return (directory / KALDI_MODEL_FILE).exists() and not (directory / MODEL_FILE).exists()


def made_elsewhere(directory: Path, pattern: str, step: str, record: str = "") -> bool:
    """Whether there are such files, but no trace of our step, which begins with its log."""
    traces = filter(None, (f"log/{step}.log", f"{step}.step.json", record))
    return any(directory.glob(pattern)) and not any((directory / t).exists() for t in traces)


def keep_others_files(
    directory: Path, pattern: str, step: str, record: str = "", *, cure: str
) -> None:
    if made_elsewhere(directory, pattern, step, record):
        raise UserError(f"{directory} holds {pattern} that phonrec did not write; {cure}")


def job_files(directory: Path, pattern: str) -> list[Path]:
    """Such as ali.{}.gz, for each job of the last run. An earlier one may have left more."""
    path = directory / "num_jobs"
    if line := next(read_lines(path), None) if path.exists() else None:
        count = line.integers()[0]
    else:
        count = len(list(directory.glob(pattern.format("[0-9]*"))))
    files = []
    for job in range(1, count + 1):
        files.append(directory / pattern.format(job))
        if not files[-1].exists():
            raise UserError(f"{files[-1]} is missing, of {count} jobs; run that Kaldi step again")
    return files
