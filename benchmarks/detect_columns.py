"""The area under the ROC curve of each column of `phonrec detect`, on speech with timed phones.

usage: detect_columns.py MODEL CORPUS [TABLE]

MODEL is builtin or one like it. CORPUS is VoxAngeles, or a data dir with a phones.ctm. The phones
are in IPA, unless TABLE gives their features, as phf_en.txt does for TIMIT's. Each phone counts
once, with its mean posterior, for each feature that applies to it. A stop has the features of its
closure too. Breathy vowels do not count for `aspirated`, which builtin learnt for consonants.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from labelled_speech import frames_in, frames_of, read_speakers
from scipy.special import expit
from scipy.stats import mannwhitneyu

from phonrec.models.registry import open_model
from phonrec.phonology.derived_phf import derived_phf_table
from phonrec.phonology.feature_table import phf_table
from phonrec.phonology.ipa_lexicon import is_one_phone
from phonrec.phonology.phone_parts import with_major_classes


def main(model_dir: Path, corpus: Path, table_file: Path | None = None) -> None:
    model, symbols, posteriors = open_model(model_dir), [], []
    for recordings in read_speakers(corpus).values():
        for recording, frames in zip(recordings, frames_of(model, recordings), strict=True):
            by_frame = expit(model.network.all_feature_logits(frames))
            for phone in recording.phones:
                in_phone = by_frame[frames_in(phone, model)]
                if len(in_phone) and (table_file or is_one_phone(phone.label)):
                    symbols.append(phone.label)
                    posteriors.append(in_phone.mean(axis=0))
    spoken = sorted(set(symbols))
    table = (
        phf_table(table_file)
        if table_file
        else with_major_classes(derived_phf_table(spoken), spoken)
    )
    rows, results = np.array([table.phones.index(symbol) for symbol in symbols]), []
    for name, scores in zip(
        model.network.ipa_table.inventory.features, np.transpose(posteriors), strict=True
    ):
        if name in table.inventory.features:
            (column,) = table.inventory.columns([name])
            has = table.values[rows, column] | table.values[table.closures[rows], column]
            lacks = table.relevant[rows, column] & ~has
            if name == "aspirated":
                has &= ~table.values[rows, table.inventory.features.index("vowel")]
            if has.any():
                area = mannwhitneyu(scores[has], scores[lacks]).statistic / has.sum() / lacks.sum()
                results.append({"feature": name, "phones": has.sum(), "area": area})
    print(pd.DataFrame(results).round(3).to_string(index=False))


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
