"""Each command on a usual input and on ten times as much, beside its algorithm's complexity."""

from pathlib import Path

from benchmarks.harness import BSQ, ROOT, run_once, show
from benchmarks.trees import random_tree

# A command; and the factor by which its time, and its memory above that of starting, may grow.
_CASES = [
    ("count -k 8 {genome}", 10, 10),
    ("count -k 21 {genome}", 10, 10),
    ("count -k 2 --window 100 {genome}", 10, 10),
    ("count -k 3 --per-record {reads}", 10, 1),
    ("count {counts}", 10, 10),
    ("markov-fit {genome}", 10, 10),
    ("zscore -k 8 -m 2 {genome}", 10, 10),
    ("score --model cpg-island --window 200 {genome}", 10, 10),
    ("score --model cpg {reads}", 10, 1),
    ("locate -p GANTC --both-strands {genome}", 10, 10),
    ("locate -p GANTC {reads}", 10, 1),
    ("simulate --shuffle 2 {genome}", 10, 10),
    ("hmm-train -n 2 --starts 2 --max-iter 10 --tol 0 {genome}", 10, 10),
    ("segment --model cpg {genome}", 10, 10),
    ("segment --model genes {genome}", 10, 10),
    ("segment --letter-scores hydropathy {proteins}", 10, 10),
    ("conserve --tree {few} --model HKY {columns}", 10, 10),
    ("align --mode local {globins} {proteins}", 10, 10),
    ("align --score-only {family}", 100, 10),
    ("dotplot -k 20 {genome}", 10, 10),
    ("matrix --cluster 100 {family}", 100, 100),
    ("msa --fast {family}", 100, 100),
    ("profile {family}", 10, 10),
    ("search {globins} {proteins}", 10, 1),
    ("search {phage} {genome}", 10, 10),
    ("search {profile} {proteins}", 10, 1),
    ("distance {taxa}", 100, 100),
    ("distance -f long {taxa}", 100, 10),
    ("tree {taxa}", 100, 100),
    ("tree --method parsimony --fast {family}", 100, 10),
    ("tree --method ml --fast {family}", 100, 10),
    ("tree --root midpoint {tree}", 10, 10),
    ("tree-draw {tree}", 10, 10),
    ("tree-compare {tree} {tree}", 10, 10),
    ("tree-consensus {tree} {tree} {tree}", 10, 10),
    ("simulate --tree {tree} --model JC --length 100", 10, 10),
    ("needle -auto -stdout {globins} {proteins}", 10, 10),
]
# For caches, sorting and noise; and the seconds and megabytes below which a cost says nothing.
_SLACK, _LEAST = 2, (0.1, 40)


def _inputs(folder: Path, scale: int) -> dict[str, Path]:
    folder.mkdir()
    paths = {"globins": ROOT / "data" / "globins.fa", "phage": ROOT / "data" / "lambda.fa"}
    for name, tips in [("few", 6), ("small", 100 * scale), ("large", 500 * scale)]:
        paths[name] = random_tree(folder, tips, 0.03).rename(folder / name)
    paths["tree"] = random_tree(folder, 20_000 * scale, 0.03)
    for name, line in {
        "genome": f"simulate --model cpg --length {5_000_000 * scale}",
        "reads": f"simulate --model cpg-background --length 100 --records {100_000 * scale}",
        "counts": "count -k 14 {genome}",
        "chain": "markov-fit -m 0 {globins}",
        "proteins": f"simulate --model {{chain}} --length 400 --records {10_000 * scale}",
        "columns": f"simulate --tree {{few}} --model HKY+G4 --length {500_000 * scale}",
        "family": "simulate --tree {small} --model LG --length 200",
        "taxa": "simulate --tree {large} --model K80 --length 1000",
        "profile": "profile {globins}",
    }.items():
        paths[name] = folder / name
        run_once([BSQ, *(word.format(**paths) for word in line.split()), "-o", paths[name]])
    return paths


def run(scratch: Path) -> None:
    sets = [_inputs(scratch / str(scale), scale) for scale in (1, 10)]
    start = run_once([BSQ, "count", "-k", "1", sets[0]["globins"]])
    for line, *factors in _CASES:
        usual, large = (
            run_once([BSQ, *(word.format(**paths) for word in line.split()), "-j", "1"])
            for paths in sets
        )
        growth = [
            (b - s) / max(a - s, x) for a, b, s, x in zip(usual, large, start, _LEAST, strict=True)
        ]
        figure = (
            f"{usual.seconds:.1f} to {large.seconds:.1f} s, "
            f"{usual.megabytes:.0f} to {large.megabytes:.0f} MB"
        )
        met = all(found <= _SLACK * most for found, most in zip(growth, factors, strict=True))
        show(line, figure, f"growth by about {factors[0]} and {factors[1]}", met)
