# shellcheck shell=bash disable=SC2034
# A size that nobody gave follows the hours of training speech.

has_sizes=false

# fill_sizes DATA
fill_sizes() {
  local name value chosen
  [ -f "$1/feats.scp" ] || return 0 # a stage that trains will ask for it
  chosen=$(PHONREC_STAGE_FILE='' phonrec choose-sizes steps/recipe/sizes.txt "$1")
  while read -r name value; do
    [ -n "${!name:-}" ] || printf -v "$name" %s "$value"
  done <<<"$chosen"
  has_sizes=true
}
