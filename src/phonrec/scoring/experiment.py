"""The results in a recipe's exp directory, as the tables of a report take them."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

from phonrec.formats.text import read_table
from phonrec.formats.transcripts import read_transcripts
from phonrec.scoring.catalogue import SystemCatalogue
from phonrec.scoring.errors import RATE_NAMES, Alignments, ErrorCounts, Transcripts, align_all
from phonrec.scoring.results import REFERENCE_FILE, SPEAKERS_FILE, Result

RECOGNISER_UNITS = ("word", "phone")
SetRole = Literal["test", "dev", "train"]


@dataclass(frozen=True)
class Evaluation:
    """One system's result on one data set, and the decode directory that holds it."""

    system: str
    data_set: str
    directory: Path
    result: Result
    role: SetRole = "test"

    @property
    def unit(self) -> str:
        """What its errors are counted in: `word`, `phone` or `frame`; "" if it counts none."""
        return next(iter(self.result.counts), "").partition(":")[0]

    @cached_property
    def counts(self) -> ErrorCounts:
        """Its errors. Those of a classifier of frames are summed over the groups of features."""
        return ErrorCounts.total_of(self.result.counts.values())

    @property
    def rate_name(self) -> str:
        """WER or PER, for a recogniser."""
        return RATE_NAMES[self.unit]

    @cached_property
    def references(self) -> Transcripts:
        """The reference transcripts. Empty if the directory has been cut down to its figures."""
        path = self.directory / REFERENCE_FILE
        is_whole = path.exists() and (self.directory / "hyp.txt").exists()
        return read_transcripts(path, "text") if is_whole else {}

    @cached_property
    def speaker_of(self) -> dict[str, str]:
        """Empty if the directory lists no speakers. Its intervals are then over utterances."""
        path = self.directory / SPEAKERS_FILE
        return {key: line.text for key, line in read_table(path).items()} if path.exists() else {}

    @cached_property
    def alignments(self) -> Alignments:
        """Each utterance's hypothesis, aligned with its reference."""
        path = self.directory / "hyp.txt"
        return align_all(self.references, read_transcripts(path, "text") if self.references else {})

    @property
    def is_on_tuning_set(self) -> bool:
        """Whether the system's weights were chosen on this very set."""
        return self.result.settings.get("chosen_on") == self.result.data_set

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of the error rate. Without one, both ends are the rate itself."""
        low, high = self.result.interval or (self.counts.rate, self.counts.rate)
        return low, high


@dataclass(frozen=True)
class Experiment:
    """Everything that a report shows of one exp directory."""

    path: Path
    name: str
    notes: list[str]  # on the corpus
    evaluations: list[Evaluation]
    seconds: dict[tuple[str, str, str], float]  # by system, step and set
    systems: SystemCatalogue
    run_options: dict[str, str] = field(default_factory=dict)  # those that run.sh recorded
    common_baseline: str = ""  # the system with which the user wants all others compared

    @cached_property
    def unit(self) -> str:
        """The unit of the main tables: the run's own, unless only the other has results."""
        units = {evaluation.unit for evaluation in self.evaluations} & set(RECOGNISER_UNITS)
        candidates = (self.run_options.get("unit", ""), *RECOGNISER_UNITS)
        return next((unit for unit in candidates if unit in units), "word")

    @property
    def recognisers(self) -> list[Evaluation]:
        """The evaluations that count errors in the unit of the main tables."""
        return self.with_unit(self.unit)

    def baseline_for(self, evaluation: Evaluation) -> Evaluation | None:
        """Return the result, on the same set and in the same unit, to compare this one with."""
        if self.common_baseline:
            names = [self.common_baseline]
        elif evaluation.system in self.systems:
            names = [self.systems.baseline_of(evaluation.system)]
        else:
            names = self.systems.usual_baselines
        peers = {
            peer.system: peer
            for peer in self.with_unit(evaluation.unit)
            if peer.data_set == evaluation.data_set and peer is not evaluation
        }
        return next((peers[name] for name in names if name in peers), None)

    @property
    def recipe(self) -> Path:
        return self.path.absolute().parent

    @property
    def seed_runs(self) -> list[Path]:
        """The exp directories that utils/run_seeds.sh made."""
        return sorted(self.recipe.glob("seeds/*/exp"))

    @property
    def has_results(self) -> bool:
        return bool(self.evaluations or self.seed_runs)

    def with_unit(self, prefix: str) -> list[Evaluation]:
        """Select the evaluations that count errors in a unit such as `word` or `frame:`."""
        return [
            evaluation
            for evaluation in self.evaluations
            if any(unit.startswith(prefix) for unit in evaluation.result.counts)
        ]

    def with_detail(self, key: str) -> list[Evaluation]:
        """Select the evaluations whose result.json has `key` among its details."""
        return [evaluation for evaluation in self.evaluations if key in evaluation.result.details]

    @property
    def caveats(self) -> list[str]:
        """Warnings on the results. Each begins with the mark that those results carry."""
        notes = {evaluation.result.note for evaluation in self.evaluations} - {""}
        marked_notes = [f"† {note}" for note in sorted(notes)]
        return marked_notes + [f"‡ {encoder_caveat(name)}" for name in self.encoders]

    @property
    def encoders(self) -> list[str]:
        """The names of the pretrained models that any system builds on."""
        return sorted({evaluation.result.encoder for evaluation in self.evaluations} - {""})


def encoder_caveat(name: str) -> str:
    return (
        f"Builds on the pretrained model {name}. It learnt from more speech than this "
        "corpus has, and perhaps from the test set, so compare it only with its like."
    )


def by_system(evaluations: list[Evaluation]) -> dict[str, Evaluation]:
    """Index the evaluations of one data set by their systems' names."""
    return {evaluation.system: evaluation for evaluation in evaluations}


def by_set(evaluations: list[Evaluation]) -> dict[str, list[Evaluation]]:
    """Group evaluations by data set: the test sets first, then dev, then training's."""
    groups, roles = defaultdict(list), ("test", "dev", "train")
    for evaluation in sorted(evaluations, key=lambda evaluation: roles.index(evaluation.role)):
        groups[evaluation.data_set].append(evaluation)
    return groups


def by_test_set(evaluations: list[Evaluation]) -> dict[str, list[Evaluation]]:
    """Group the evaluations on test sets by set; if there are none, those on the other sets."""
    tested = [evaluation for evaluation in evaluations if evaluation.role == "test"]
    return by_set(tested or evaluations)


def dev_rates(evaluations: list[Evaluation]) -> dict[str, float]:
    """Return each system's error rate on dev, unless it was scored on another part than most."""
    on_dev = [evaluation for evaluation in evaluations if evaluation.role == "dev"]
    extents = [(evaluation.data_set, evaluation.counts.total) for evaluation in on_dev]
    usual = [extent for extent, _ in Counter(extents).most_common(1)]
    return {
        evaluation.system: evaluation.counts.rate
        for evaluation, extent in zip(on_dev, extents, strict=True)
        if extent in usual
    }
