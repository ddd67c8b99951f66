# shellcheck shell=bash disable=SC2034,SC2154
# The folders of the Kaldi recipe that --kaldi names.

# find_kaldi_folders RECIPE_DIR: sets the array $their_data, and $their_lang, $their_dict,
# $their_tri1 and $their_tri3. It stops if one is missing, or if RECIPE_DIR is Kaldi's own.
find_kaldi_folders() {
  local index name option folder
  read -r -a their_data <<<"$kaldi_sets"
  [ "${#their_data[@]}" -ge 3 ] ||
    fail "--kaldi-sets takes a training, a dev and a test set, as in \"train dev test\""
  for index in "${!their_data[@]}"; do
    their_data[index]=$kaldi/data/${their_data[index]}
    [ -d "${their_data[index]}" ] ||
      fail "--kaldi-sets: ${their_data[index]} is not a folder; name your sets"
  done

  for name in lang dict tri1 tri3; do
    option=kaldi_$name
    case $name=${!option} in
      dict= | "$name"=/*) folder=${!option} ;;
      *) folder=$kaldi/${!option} ;;
    esac
    [[ -z $folder || -d $folder ]] || fail "$folder is not a folder; name yours with --kaldi-$name"
    printf -v "their_$name" '%s' "$folder"
  done

  if [ "$1" -ef "$kaldi" ] || [ "$1/exp" -ef "$kaldi/exp" ]; then
    fail "this would write into $kaldi; make a folder for it with phonrec new"
  fi
}
