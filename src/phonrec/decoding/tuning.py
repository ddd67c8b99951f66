"""What a dev set chose for a model, as the model's directory records it."""

import logging
from pathlib import Path
from typing import NamedTuple

from phonrec.decoding.decode import DecodeOptions
from phonrec.decoding.decode_dir import DECODING_FILE, DEFAULT_PENALTY, has_given_scores
from phonrec.formats.store import read_record, write_record
from phonrec.gmm.model import model_id
from phonrec.jobs.step import STEP_SUFFIX
from phonrec.scoring.results import RESULT_FILE, Result
from phonrec.search.trellis import Beams

log = logging.getLogger(__name__)
TUNING_FILE = "tuning.json"
NO_TUNING = (
    "%s has no weights from a dev set, in decode_dev/result.json or tuning.json, "
    "so it uses the defaults"
)


def dev_result(model_dir: Path) -> tuple[Path, Result] | None:
    """The first decode directory in which this model was tuned."""
    for path in sorted(model_dir.glob(f"decode*/{RESULT_FILE}")):
        if has_given_scores(path.parent):  # those weights are another network's
            continue
        result = Result.read(path.parent)
        if result.settings.get("chosen_on") == result.data_set and result.model == model_id(
            model_dir
        ):
            return path.parent, result
    return None


class Tuning(NamedTuple):
    acwt: float = DecodeOptions.acwt
    lmwt: float = 1 / DecodeOptions.acwt
    wip: float = DEFAULT_PENALTY
    beam: float = DecodeOptions.beam
    lattice_beam: float = DecodeOptions.lattice_beam
    max_active: int = DecodeOptions.max_active

    @property
    def beams(self) -> Beams:
        return Beams(self.acwt, self.beam, self.lattice_beam, self.max_active)

    def write(self, directory: Path) -> None:
        write_record(directory / TUNING_FILE, "tuning", self._asdict())

    @classmethod
    def of(cls, model_dir: Path) -> "Tuning | None":
        if (model_dir / TUNING_FILE).exists():
            return cls(**read_record(model_dir / TUNING_FILE, "tuning"))
        if not (found := dev_result(model_dir)):
            return None
        record = found[0] / f"decode{STEP_SUFFIX}"
        if not record.exists() and (found[0] / DECODING_FILE).exists():  # Kaldi's have neither
            log.warning("%s is missing, so the default beams are used", record)
        known = (read_record(record, "step")["options"] if record.exists() else {}) | found[
            1
        ].settings
        return cls(**{name: known[name] for name in cls._fields if name in known})
