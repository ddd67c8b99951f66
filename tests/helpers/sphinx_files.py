"""Binary language models, as PocketSphinx itself writes them."""

import pocketsphinx

from phonrec.formats.arpa import write_arpa
from phonrec.lm.kneser_ney import train_ngram


def write_sphinx_lm(path, sentences, order=3):
    """Train a model on these lists of words, write it, and return it."""
    write_arpa(arpa := path.with_suffix(".arpa"), model := train_ngram(sentences, order))
    converter = pocketsphinx.NGramModel.readfile(str(arpa))
    converter.write(str(path), converter.str_to_type("bin"))
    return model
