"""The step that keeps the variant that did best on dev."""

import logging
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.files import copy_file
from phonrec.formats.store import MODEL_FILE
from phonrec.gmm.model import model_id
from phonrec.mehmm.model import ALIGNER, EXTRACTOR, LANG, SETTINGS_FILE, Settings, gather
from phonrec.scoring.results import Result

log = logging.getLogger(__name__)


def copy_variant(rescored: Path, target: Path) -> None:
    """The ME-HMM that wrote the folder `rescored`, with the weights that it had there."""
    result = Result.read(rescored)
    source = Path(result.details["model_dir"])
    if model_id(source) != result.model or source == target.resolve():
        raise UserError(
            f"{source} has changed since {rescored} was made, or is EXP_DIR; rescore again"
        )
    gather(target, source / EXTRACTOR, source / ALIGNER, source / LANG, source)
    copy_file(rescored / SETTINGS_FILE, target / SETTINGS_FILE)
    copy_file(source / MODEL_FILE, target / MODEL_FILE)


def choose_mehmm(exp_dir: Path, *rescored: Path) -> None:
    """Make EXP_DIR the variant with the fewest errors, its weights built in.

    Each of RESCORED is an OUT of `phonrec rescore --tune true` on the same dev set. The first
    of equals wins.
    """
    results = {one: Result.read(one) for one in rescored}
    for directory, result in results.items():
        if Settings.read(directory).chosen_on != result.data_set:
            raise UserError(f"{directory} is not a dev set's; choose among those of --tune true")
    best = min(results, key=lambda directory: results[directory].counts["word"].errors)
    copy_variant(best, exp_dir)
    log.info("%s is the variant of %s", exp_dir, best)
