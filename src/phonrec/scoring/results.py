"""result.json: the figures that reports show for one system on one set."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from phonrec.formats.store import read_record, write_record
from phonrec.scoring.errors import ErrorCounts
from phonrec.scoring.sweep import Weights

RESULT_FILE = "result.json"


@dataclass(frozen=True)
class Result:
    data_set: str
    model: str  # the model's fingerprint, so that a retrained system drops its old results
    counts: dict[str, ErrorCounts]  # by unit
    interval: tuple[float, float] | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)
    note: str = ""

    @property
    def weights(self) -> Weights:
        return Weights(self.settings["lmwt"], self.settings["wip"])

    def write(self, directory: Path) -> None:
        write_record(directory / RESULT_FILE, "result", asdict(self))

    @classmethod
    def read(cls, directory: Path) -> "Result":
        record = read_record(directory / RESULT_FILE, "result")
        record["counts"] = {unit: ErrorCounts(**n) for unit, n in record["counts"].items()}
        return cls(**record)
