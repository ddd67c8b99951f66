"""HMM topologies, as in a lang directory's `topo`."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.files import write_lines
from phonrec.formats.text import read_text


class HmmState(NamedTuple):
    pdf_class: int
    transitions: tuple[tuple[int, float], ...]  # target state and probability


Hmm = tuple[HmmState, ...]  # the emitting states; state len(hmm) is the exit
Topology = dict[int, Hmm]  # by phone id
_SHAPE = "every state but the last needs a <PdfClass> and transitions"


def left_to_right(num_states: int) -> Hmm:
    return tuple(HmmState(i, ((i, 0.75), (i + 1, 0.25))) for i in range(num_states))


def silence_hmm(num_states: int) -> Hmm:
    """Fixed first and last states, with free movement among those between."""
    if num_states < 3:
        return left_to_right(num_states)
    last = num_states - 1
    targets = [range(last), *[range(1, num_states)] * (last - 1)]
    free = [HmmState(i, tuple((j, 1 / last) for j in row)) for i, row in enumerate(targets)]
    return (*free, left_to_right(num_states)[-1])


def write_topology(path: Path, phones_of: Sequence[tuple[Hmm, Sequence[int]]]) -> None:
    lines = ["<Topology>"]
    for hmm, phones in phones_of:
        lines += ["<TopologyEntry>", "<ForPhones>", " ".join(map(str, phones)), "</ForPhones>"]
        for index, state in enumerate(hmm):
            arcs = " ".join(f"<Transition> {j} {p:g}" for j, p in state.transitions)
            lines.append(f"<State> {index} <PdfClass> {state.pdf_class} {arcs} </State>")
        lines += [f"<State> {len(hmm)} </State>", "</TopologyEntry>"]
    write_lines(path, [*lines, "</Topology>"])


def parse_topology(text: str) -> list[tuple[Hmm, list[int]]]:
    """Each HMM with its phones. Raises ValueError."""
    entries, text = [], " ".join(text.split())
    for phones, body in re.findall(r"<ForPhones>(.*?)</ForPhones>(.*?)</TopologyEntry>", text):
        *emitting, exit_state = re.findall(r"<State> \d+ (.*?)</State>", body)
        if exit_state or not all("<PdfClass>" in state for state in emitting):
            raise ValueError(_SHAPE)
        entries.append((tuple(map(_parse_state, emitting)), list(map(int, phones.split()))))
    check_hmms(entries)
    return entries


def check_hmms(entries: Sequence[tuple[Hmm, Sequence[int]]]) -> None:
    """Raises ValueError."""
    for hmm, phones in entries or [((), ())]:
        arcs = [arc for state in hmm for arc in state.transitions]
        sound_states = all(0 <= pdf_class < len(hmm) and own for pdf_class, own in hmm)
        sound_arcs = all(0 <= target <= len(hmm) and 0 <= p <= 1 for target, p in arcs)
        if not (hmm and phones and sound_states and sound_arcs):
            raise ValueError(_SHAPE)


def by_phone(entries: Sequence[tuple[Hmm, Sequence[int]]]) -> Topology:
    return {phone: hmm for hmm, phones in entries for phone in phones}


def outline(topology: Topology) -> dict[int, list[tuple[int, list[int]]]]:
    """Without the probabilities, which only start training off and which Kaldi rounds."""
    return {
        phone: [(state.pdf_class, [target for target, _ in state.transitions]) for state in hmm]
        for phone, hmm in topology.items()
    }


def read_topology(path: Path) -> Topology:
    try:
        return by_phone(parse_topology(read_text(path)))
    except ValueError:
        raise UserError(f"{path}: {_SHAPE}") from None


def _parse_state(text: str) -> HmmState:
    (pdf_class,) = re.findall(r"<PdfClass> (\d+)", text)
    arcs = re.findall(r"<Transition> (\d+) (\S+)", text)
    return HmmState(int(pdf_class), tuple((int(j), float(p)) for j, p in arcs))


def topology_from_json(stored: Mapping[str, list]) -> Topology:
    return {
        int(phone): tuple(HmmState(pdf, tuple(map(tuple, arcs))) for pdf, arcs in hmm)
        for phone, hmm in stored.items()
    }
