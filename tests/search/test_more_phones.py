"""New phones on the tree of the model in the package, against the lookup of their patterns."""

import numpy as np

from phonrec.formats.store import BUILTIN
from phonrec.nnet.network_kinds import load_acoustic_model
from phonrec.search.more_phones import with_more_phones
from phonrec.search.tree import find_pdfs


def test_a_new_phone_is_its_pattern_in_every_place_but_has_pdfs_of_its_own():
    model, random = load_acoustic_model(BUILTIN).aligning, np.random.default_rng(0)
    old, known = model.hmms, len(model.phones)
    patterns = np.array([model.phones.index(name) for name in ("K_B", "K_E", "K_B", "AA_I")])
    new, pdfs = with_more_phones(old, patterns, np.array([0, 0, 1, 2]))
    every = np.append(np.arange(known), patterns)
    phones = random.choice([*range(11, known), *[*range(known, known + 4)] * 40], (5000, 3))
    states = random.integers(3, size=len(phones))
    ours, theirs = (np.column_stack([own, states]) for own in (phones, every[phones]))
    found = find_pdfs(new.tree, ours)
    assert (pdfs[found] == find_pdfs(old.tree, theirs)).all()
    assert ((found >= old.tree.num_pdfs) == (phones[:, 1] >= known)).all()
    begun, ended, other = (set(found[phones[:, 1] == known + n]) for n in range(3))
    assert begun & ended
    assert not begun & other
    first, given = new.first_labels(ours, states), old.first_labels(theirs, states)
    for transition in range(2):
        assert (new.log_probs[first + transition] == old.log_probs[given + transition]).all()
