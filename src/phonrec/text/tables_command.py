"""`phonrec tables`."""

import logging
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError
from phonrec._options import Options, option
from phonrec.formats.dictionary import LexiconFile
from phonrec.formats.text import read_text
from phonrec.phonology.derived_tables import DerivedTables, equated
from phonrec.phonology.ipa_lexicon import cut_into_phones
from phonrec.text.notation import is_ipa

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TablesOptions(Options):
    ipa: bool | None = option(None, "whether the phones are IPA, where that cannot be told")


def tables(lexicon: Path, out_dir: Path | None = None, *, options: TablesOptions) -> None:
    """Derive each paper's table from a lexicon in IPA, and name the phones that it confuses.

    OUT_DIR gets phf.txt, groups.txt, gp.txt and overlap/. Edit them, and give them to run.sh as
    --phf-table, --ktss-table, --gp-table and --overlap-rules. Without OUT_DIR they are printed.
    For features of your own, start from `phonrec copy-table phf_spe.txt`.
    """
    given = LexiconFile(lexicon)
    if not is_ipa(given.entries, options.ipa, lexicon):
        raise UserError(f"{lexicon}: tables are derived from IPA only; give --ipa true if it is")
    cut_into_phones(given)
    derived = DerivedTables(given.finish())
    for name, lines in derived.files().items():
        if not out_dir:
            print(f"==> {name} <==", *lines, "", sep="\n")
        elif (path := out_dir / name).exists() and read_text(path).splitlines() != lines:
            raise UserError(f"{path} is there, and may have your edits; name a new folder")
    if out_dir:
        derived.write(out_dir)
        log.info("wrote the tables to %s", out_dir)
    for name, groups in derived.alike.items():
        verdict = "cannot tell apart: " + ", ".join(equated(groups))
        print(name, verdict if groups else "tells all phones apart")
    if derived.variants:
        print("No table knows stress, tone or spelling:", ", ".join(equated(derived.variants)))
