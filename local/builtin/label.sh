#!/usr/bin/env bash
usage="ALIGNER_DIR LABELS_DIR
Aligns the training set, --common-voice and --more-speech with ALIGNER_DIR, each into a folder of
LABELS_DIR. The recordings that fit their texts become data/english and data/languages; and
data/english_small has those of the training set alone."
run_options="common_voice more_speech left_out"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"
aligner_dir=$1 dir=$2

[ -n "${common_voice:-}" ] || fail "give a folder of Common Voice's languages with --common-voice"
align=(phonrec align ${nj:+--nj "$nj"} --overwrite true)
"${align[@]}" --language en --run-commands true "$aligner_dir" "data/$train_set" "$dir/en_train"

english=(steps/pool_alignments.sh data/english "$dir/en_train")
others=(steps/pool_alignments.sh data/languages)
for folder in "$common_voice"/*/ ${more_speech:+"$more_speech"/*/}; do
  name=$(basename "$folder")
  language=${name%%_*}
  if has_word "${left_out:-}" "$language"; then continue; fi
  "${align[@]}" --language "$language" "$aligner_dir" "$folder" "$dir/$name"
  if [ "$language" = en ]; then english+=("$dir/$name"); else others+=("$dir/$name"); fi
done
[ ${#others[@]} -gt 2 ] || fail "$common_voice has no folder for another language, such as de/"

"${english[@]}"
steps/pool_alignments.sh data/english_small "$dir/en_train"
"${others[@]}"
