"""What the tiers of a Toolbox or FLEx import hold, by the names that ELAN gives them."""

import re
from typing import NamedTuple

from phonrec.labels.intervals import Tier
from phonrec.labels.names import names_of

_TOOLBOX = re.compile(r"\\?(?P<marker>[^@\s]+)@(?P<speaker>.*)")
_FLEX = re.compile(
    r"(?:(?P<speaker>.+)_)?(?P<level>interlinear-text|paragraph|phrase|word|morph)"
    r"(?:-(?P<item>txt|gls|lit|segnum|title|note|pos|punct|cf|msa|hn|type|comment|source)(?:-.+)?)?"
)
_REFERENCE = re.compile(r"\S*\d[a-z.]?|\S+ 0\d+")  # such as story.001


class InterlinearRole(NamedTuple):
    speaker: str
    rank: int | None  # the lowest is the best tier of speech; None for glosses and the like


def interlinear_role(name: str) -> InterlinearRole | None:
    """Interpret a name such as tx@Ann or A_phrase-txt-en. Returns None for any other kind."""
    if toolbox := _TOOLBOX.fullmatch(name):
        marker = toolbox["marker"].casefold()
        if marker in names_of("speech_marker") or marker in names_of("other_marker"):
            return InterlinearRole(toolbox["speaker"], names_of("speech_marker").get(marker))
    elif (flex := _FLEX.fullmatch(name)) and flex["item"]:
        rank = {"phrase": 0, "word": 1}.get(flex["level"]) if flex["item"] == "txt" else None
        return InterlinearRole(flex["speaker"] or "", rank)
    return None


def has_only_references(tier: Tier) -> bool:
    """Whether no label is more than a number or an id, and none comes twice."""
    labels = [label for interval in tier if (label := interval.label.strip())]
    is_numbered = all(len(label) < 80 and _REFERENCE.fullmatch(label) for label in labels)
    return is_numbered and len(set(labels)) == len(labels)


def is_reference_tier(name: str, tier: Tier) -> bool:
    """Whether a tier with dependents only marks the turns, and leaves their text to those."""
    if role := interlinear_role(name):
        return role.rank is None
    return name.casefold() in ("ref", "reference") or has_only_references(tier)
