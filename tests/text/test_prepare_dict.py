from support import cli

from phonrec.formats.dictionary import read_dict_dir


def test_cmudict_gives_variants_without_stress_and_unknown_words_are_listed(tmp_path):
    (tmp_path / "text").write_text("u READ zzyzzq zzyzzq\n")
    cli("prepare-dict", tmp_path / "text", tmp_path / "dict")
    entries = [(e.word, " ".join(e.phones)) for e in read_dict_dir(tmp_path / "dict").lexicon]
    assert entries == [("<UNK>", "SPN"), ("READ", "R EH D"), ("READ", "R IY D")]
    assert (tmp_path / "dict/oov_counts.txt").read_text() == "2 zzyzzq\n"
