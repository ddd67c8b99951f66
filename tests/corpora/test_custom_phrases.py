"""Stage 0 of the custom recipe cuts transcripts into the words of the lexicon."""

import numpy as np
import pytest
import soundfile

from phonrec.corpora.custom import CustomOptions, prepare_custom


@pytest.mark.parametrize("fill", [False, True])
def test_phrases_and_clitics_are_cut_out_whether_or_not_the_lexicon_is_filled(tmp_path, fill):
    (corpus := tmp_path / "corpus").mkdir()
    (corpus / "lexicon.txt").write_text("l'\tl\nhomme\tɔ m\nà la\ta l a\ndeux\td ø\n")
    for name in "ab":
        soundfile.write(corpus / f"{name}.wav", np.sin(np.arange(8000)) / 2, 16000)
        (corpus / f"{name}.txt").write_text("L'homme va à la gare 2.")
    options = CustomOptions(corpus=corpus, fill=fill, language="fr")
    prepare_custom(tmp_path / "data", options=options)
    _, text = (tmp_path / "data/train/text").read_text().split(maxsplit=1)
    assert text == "l' homme va à_la gare deux\n"
