"""Helpers of the tests of exchange with Kaldi."""

import gzip
import shutil

from support import table

from phonrec.formats.kaldi.ark import scan_ark
from phonrec.formats.text import write_table


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def lay_out_recipe(kaldi, root):
    """The files laid out as Kaldi's scripts leave them."""
    expected = kaldi / "expected"
    data, exp = root / "data/ten", root / "exp/tri1"
    copies = {
        data / "text": kaldi / "data/text",
        root / "mfcc/raw.ark": expected / "mfcc.ark",
        root / "mfcc/cmvn.ark": expected / "cmvn.ark",
        exp / "graph/HCLG.fst": kaldi / "tri1/HCLG.fst",
        **{exp / name: kaldi / "tri1" / name for name in ("final.mdl", "tree")},
        exp / "phones.txt": kaldi / "lang/phones.txt",
    }
    for name in ("words.txt", "phones.txt", "phones/align_lexicon.int", "phones/silence.csl"):
        copies[exp / "graph" / name] = kaldi / "lang" / name
    copies |= {root / p.relative_to(kaldi): p for p in kaldi.glob("lang/**/*") if p.is_file()}
    for target, source in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    write_table(data / "utt2spk", {key: key for key in table(data / "text")})
    for index, name in (("feats.scp", "mfcc/raw.ark"), ("cmvn.scp", "mfcc/cmvn.ark")):
        write_table(data / index, {key: f"{name}:{at}" for key, at, _ in scan_ark(root / name)})
    (exp / "decode").mkdir()
    for name, source in (("ali.1.gz", "tri1.ali.ark"), ("decode/lat.1.gz", "tri1.lat.ark")):
        (exp / name).write_bytes(gzip.compress((expected / source).read_bytes()))
    (exp / "decode/wer_12_0.0").write_text("Kaldi's own\n")
    return root
