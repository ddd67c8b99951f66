"""A long set's lattices are in several archives for each job."""

from pathlib import Path

from planted import recognise, train_mono, write_sets
from support import table

from phonrec.decoding import decode
from phonrec.decoding.decode_dir import lattices_in


def test_more_archives_hold_the_same_lattices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_sets(lambda noise, sign, *_: noise + 2 * sign)
    train_mono()
    recognise("mono")
    monkeypatch.setattr(decode, "_ARCHIVE_FRAMES", 300)
    whole, cut = Path("mono/test"), Path("mono/cut")
    decode.decode(Path("mono/graph"), Path("test"), cut, options=decode.DecodeOptions(nj=1))
    assert int((cut / "num_jobs").read_text()) == len(list(cut.glob("lat.*.gz"))) > 2
    assert [key for key, _ in lattices_in(cut)] == [key for key, _ in lattices_in(whole)]
    assert table(cut / "hyp.txt") == table(whole / "hyp.txt")
