#!/usr/bin/env bash
usage="
Stage 0 of the custom recipe. Makes data dirs from --corpus: Kaldi data dirs, manifests, or a folder
of recordings with a transcript beside each."
run_options="corpus accept_loss train dev test numbers tiers lang unit lexicon extra_lexicon letters
  fill_lexicon keep_features"
makes_sets=true
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"

# en is also the default for languages that have no tables, so it says nothing of numbers.
[ "$lang" = en ] || numbers=${numbers:-$lang}
[ -z "$letters" ] || fill_lexicon=true
steps/recipe/data_dirs.sh local/custom/prepare_data.sh --train "${train:-}" --dev "${dev:-}" \
  --test "${test:-}" --language "${numbers:-}" --tiers "${tiers:-}" --lexicon "$lexicon" \
  --extra-lexicon "$extra_lexicon" --fill "$fill_lexicon" --relative-to "$caller_dir" \
  --keep-features "${keep_features:-true}"
