"""A model's phones in context, as HTK's logical and physical HMMs."""

from dataclasses import dataclass, field

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.exchange.htk_contexts import possible_triphones
from phonrec.formats.htk.dictionary import DictEntry
from phonrec.formats.htk.hmm_list import model_name, triphone_name
from phonrec.formats.htk.mmf import Hmm
from phonrec.formats.kaldi.lang import Lang, base_phone
from phonrec.gmm.model import Model
from phonrec.search.hmms import HmmSet

_LONGEST_TRIPHONE = 79  # bytes; HTK's buffers hold no more


@dataclass
class HtkHmms:
    state_names: dict[int, str] = field(default_factory=dict)  # by pdf
    hmms: dict[str, Hmm] = field(default_factory=dict)
    physical: dict[str, str] = field(default_factory=dict)
    entries: list[DictEntry] = field(default_factory=list)
    has_contexts: bool = False
    word_factor: float = 1.0  # by which each word's probability falls short of ours

    def add(self, name: str, hmm: Hmm) -> None:
        self.hmms[name], self.physical[name] = hmm, name

    def add_phone(self, name: str, model: Model, labels: Array) -> None:
        """`labels` has the first label of each state."""
        hmms, states, size = model.hmms, [], len(labels) + 2
        matrix = np.zeros((size, size), np.float32)
        matrix[0, 1] = 1
        for row, first in enumerate(labels, 1):
            own = slice(first, hmms.labels.first[hmms.labels.tied_state[first] + 1])
            np.add.at(matrix[row], hmms.labels.target[own] + 1, np.exp(hmms.log_probs[own]))
            pdf, phone = int(hmms.labels.pdf[first]), model.phones[hmms.labels.phone[first]]
            states.append(self.state_names.setdefault(pdf, f"{base_phone(phone)}_s{row + 1}_{pdf}"))
        self.add(name, Hmm(tuple(states), matrix))


def state_labels(hmms: HmmSet, triphones: Array) -> Array:
    """By triphone and state, the first label. The triphones have one centre."""
    phone, columns = triphones[0, 1], []
    for state in range(hmms.shapes.num_states[phone]):
        pdf_class = np.full(len(triphones), hmms.shapes.pdf_class[phone, state])
        contexts = np.column_stack([triphones, pdf_class])
        columns.append(hmms.first_labels(contexts, np.full(len(triphones), state)))
    return np.column_stack(columns)


def phone_hmms(model: Model, lang: Lang) -> HtkHmms:
    """Every triphone that the lexicon's words can give, in any order."""
    names, system = ["", *map(model_name, model.phones[1:])], HtkHmms()
    for word, variants in lang.pronunciations.items():
        spelled = (tuple(names[phone] for phone in phones) for phones in variants if word)
        system.entries += [DictEntry(lang.words[word], phones) for phones in spelled]
    triphones = possible_triphones(p for own in lang.pronunciations.values() for p in own)
    groups = np.split(triphones, np.flatnonzero(np.diff(triphones[:, 1])) + 1)
    labels = [state_labels(model.hmms, group) for group in groups]
    system.has_contexts = any((own != own[0]).any() for own in labels)
    for group, own in zip(groups, labels, strict=True):
        phone = group[0, 1]
        if not system.has_contexts:  # otherwise silence is listed in context too, as Julius needs
            system.add_phone(names[phone], model, own[0])
            continue
        first_with: dict[bytes, str] = {}
        for (left, _, right), row in zip(group.tolist(), own, strict=True):
            name = triphone_name(names[left], names[phone], names[right])
            if len(name.encode()) > _LONGEST_TRIPHONE:
                raise UserError(
                    f"{lang.path}: {name} is too long for HTK; shorten the phones' names"
                )
            system.physical[name] = first_with.setdefault(row.tobytes(), name)
            if system.physical[name] == name:
                system.add_phone(name, model, row)
    return system
