"""What rescoring changed: the figures of the paper's tables II and III."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from phonrec._arrays import Array
from phonrec.formats.nbest import Lists
from phonrec.scoring.errors import Transcripts, align_all, count_errors
from phonrec.scoring.parts_of_speech import recognised_by_class
from phonrec.scoring.significance import gain_of


def compare_with_baseline(
    references: Transcripts,
    lists: Lists,
    errors: Mapping[str, Array],
    chosen: Transcripts,
    word_classes: Transcripts | None,
    speaker_of: Mapping[str, str],
) -> dict[str, Any]:
    first = {key: entries[0].words for key, entries in lists.items()}
    best = {key: entries[errors[key].argmin()].words for key, entries in lists.items()}
    baseline, oracle, rescored = (align_all(references, one) for one in (first, best, chosen))
    details = {
        "list_length": max(map(len, lists.values())),
        "baseline": asdict(count_errors(baseline.values())),
        "oracle": asdict(count_errors(oracle.values())),
        "p_value": gain_of(baseline, rescored, speaker_of).p,
    }
    if word_classes:
        details["baseline_by_class"] = recognised_by_class(baseline, word_classes)
        details["by_class"] = recognised_by_class(rescored, word_classes)
    return details
