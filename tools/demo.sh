#!/usr/bin/env bash
# Runs some chains on data/, and shows each with the start of its result.
set -euo pipefail
cd "$(dirname "$0")/.."

show() {
    printf '\n# %s\n$ %s\n' "$1" "$2"
    # awk reads to the end, so that no command is cut off by a closed pipe.
    bash -o pipefail -c "$2" | awk 'NR <= 8 { print } NR == 9 { print "..." }'
}

show "Which 6-letter words of phage lambda are exceptional, given its 3-letter words?" \
    "bsq count -k 1-6 data/lambda.fa | bsq zscore -k 6 -m 2"
show "Which Markov chain suits it best?" \
    "bsq count -k 3 data/lambda.fa | bsq markov-fit"
show "Where does its composition change?" \
    "bsq hmm-train -n 2 data/lambda.fa | bsq segment --model - data/lambda.fa"
show "Where are the CpG islands of a piece of human chromosome 16?" \
    "bsq segment --model cpg --only island data/human_chr16.fa"
show "How are seven globins related?" \
    "bsq distance data/globins.fa | bsq tree | bsq tree-draw"
show "And by likelihood, from a multiple alignment?" \
    "bsq msa data/globins.fa | bsq tree --method ml --local-support 1000 | bsq tree-draw"

printf '\nTo use bsq in this shell: source .venv/bin/activate\n'
