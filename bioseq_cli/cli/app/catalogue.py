"""The list of all commands, which is known without importing click or any of them."""

# The commands by task, each with the line that `bsq --help` and its man page show.
SECTIONS = {
    "Words and Markov chains": {
        "count": "Count k-mers: the words of given lengths.",
        "markov-fit": "Fit a Markov chain, and choose its order.",
        "zscore": "Find words (k-mers) that are too frequent or too rare.",
        "score": "Score sequences under a model, or two.",
        "locate": "Find IUPAC words and PROSITE patterns.",
        "simulate": "Draw sequences from a model or along a tree, or shuffle them.",
    },
    "Hidden Markov models": {
        "hmm-train": "Train a hidden Markov model.",
        "segment": "Cut sequences into regimes, CpG islands or genes.",
        "conserve": "Find the conserved parts of an alignment.",
    },
    "Alignment": {
        "align": "Align pairs of sequences, exactly.",
        "msa": "Align many sequences together.",
        "dotplot": "Show where sequences are alike.",
        "matrix": "Print or build a substitution matrix.",
    },
    "Database search": {
        "search": "Find the relatives of sequences or of profiles.",
        "profile": "Build a profile HMM of a family.",
    },
    "Distances and trees": {
        "distance": "Estimate evolutionary distances.",
        "tree": "Build a tree by distances, parsimony or likelihood.",
        "tree-draw": "Draw trees, as text or as a picture.",
        "tree-compare": "Measure how far apart trees are.",
        "tree-consensus": "Sum up many trees in one, with supports.",
    },
    "Drop-in replacements": {
        "needle": "Align globally, with the arguments and reports of EMBOSS.",
        "water": "Align locally, with the arguments and reports of EMBOSS.",
        "rmes": "Score words, with the arguments and files of R'MES.",
        "rmes.format": "Turn a result of rmes into a table.",
        "rmes.gfam": "Write a file of word families for rmes.",
        "rmes.composition": "List word counts as R'MES does.",
    },
}
DROP_INS = list(SECTIONS["Drop-in replacements"])
SUMMARIES = {name: line for commands in SECTIONS.values() for name, line in commands.items()}
# The variable in which a shell asks for completions.
COMPLETION = "_BSQ_COMPLETE"
