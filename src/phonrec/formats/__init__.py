"""Reading and writing files. docs/files.md lists the main formats; these are the smaller files.

In a data dir:

  pauses, zeros, speech_cmvn.scp  optional; see features/pauses.py
  readings, text.typed            optional; the ways to say its numbers, and the text as typed
  conf/mfcc.conf                  the options of its MFCCs
  conf/derivation.json            for other features: the front end, with its extractor or an
                                  encoder's projection
  conf/source.txt                 the model that training starts from

In a dict or lang directory:

  folding.txt         says that the words are phones. Each line has a phone and its class in
                      scoring, or - if it is not scored. Data and graph directories have it too
  language.txt        the code of the language whose library read the words, such as pt-BR
  letter_rules.txt    a copy of --letters, by which `align` reads words that are in no lexicon
  lexicon_stress.txt  the entries as they were given. `align` takes their stress from it, or from
                      CMUdict if it is absent

In a model's folder:

  conf/        a copy of its data dir's, and the training set's CMVN statistics
  lexicon/     what aligns a transcript, with language.txt, letter_rules.txt and
               lexicon_stress.txt. An overlap model's words are timed by phones/word_starts.int
               and silent_words.int
  decode_dev/  the decoding weights that were chosen on the dev set
  curves.tsv   a network's training, in the columns network, epoch, updates, train_loss and
               dev_loss; curves.svg is their plot

Some kinds of model have other parts:

  builtin        a lexicon of no words; g2p.npz; pronouncing.json, which names CMUdict and says
                 whether there is a phf/; and boundaries/, a model directory of its own. phf/ is an
                 extractor that `detect` blends with the network, and the present builtin has none.
                 scorer.npz is a scorer's model.npz, which `assess` uses for English
  a scorer       model.npz, which names its model and extractor by relative paths and fingerprints.
                 It holds a copy of builtin or builtin-whisper if that is its model
  adapted model  model.npz, with the corrections. It names its model as a scorer does
  exp/best       combination.json, a model directory for each of its parts/, and the rescorer/

In an output folder, .phonrec.json has the command that wrote it, and each file's SHA-256 and the
path of its input.
"""
