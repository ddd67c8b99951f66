#!/usr/bin/env bash
usage="G2P_MODEL
Trains the model that guesses a word's phones from its letters on CMUdict, or copies that of --g2p."
run_options="g2p"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"

if [ -n "$g2p" ]; then
  phonrec copy-file "$g2p" "$1"
else
  phonrec g2p train cmudict "$1"
fi
