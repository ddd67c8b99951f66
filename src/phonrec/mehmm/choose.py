"""The step that keeps the variant that did best on dev."""

import logging
from pathlib import Path

from phonrec._errors import UserError
from phonrec.acoustic.model import model_id
from phonrec.formats.files import copy_file
from phonrec.formats.store import MODEL_FILE
from phonrec.mehmm.model import ALIGNER, EXTRACTOR, LANG, SETTINGS_FILE, Settings, gather
from phonrec.scoring.results import Result

log = logging.getLogger(__name__)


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
    source = Path(results[best].details["model_dir"])
    if model_id(source) != results[best].model or source == exp_dir.resolve():
        raise UserError(f"{source} has changed since {best} was made, or is EXP_DIR; rescore again")
    gather(exp_dir, source / EXTRACTOR, source / ALIGNER, source / LANG, source)
    copy_file(best / SETTINGS_FILE, exp_dir / SETTINGS_FILE)
    copy_file(source / MODEL_FILE, exp_dir / MODEL_FILE)
    log.info("%s is the variant of %s", exp_dir, best)
