"""Distances and trees beside ape and phangorn, on real alignments."""

import gzip
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest

from bioseq_cli.core.runtime.job import Job
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.sequences.reader import SequenceReader
from tests.support import PRIMATES, bsq, fasta, large

DNA = ["DS1.fasta", "DS2.fasta", "DS3.fasta", "DS4.fasta", "woodmouse.fasta", "iqtree_example.phy"]
DNA += ["raxml_101.phy", "primates"]
LARGER = ["raxml_218.phy.gz", "raxml_500.phy.gz"]
PROTEINS = ["avian_ovomucoids.nex", "phyml_proteic.phy"]
APE_NAMES = {"count": "N", "p": "raw", "paralinear": "paralin"}


@cache
def _installed():
    check = ["Rscript", "-e", "stopifnot(nzchar(system.file(package = 'phangorn')))"]
    return shutil.which("Rscript") and not subprocess.run(check, capture_output=True).returncode


def r(code):
    if not _installed():
        pytest.skip("R with ape and phangorn is not installed")
    start = "say <- function(x) cat(sprintf('%.15g', x), '\\n'); library(ape)\n"
    done = subprocess.run(["Rscript", "-"], input=start + code, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return done.stdout.splitlines()


def numbers(line):
    values = np.array(line.replace("NA", "nan").split(), float)
    return np.where(np.isfinite(values), values, np.nan)


def plain_copy(name, write):
    """As FASTA with plain names, which R reads."""
    path = PRIMATES if name == "primates" else large(f"phylo/{name}")
    found = SequenceReader(Inputs(Job(), [str(path)]), keep_gaps=True).read_all()
    rows = [found[at].tobytes().decode().upper() for at in range(len(found))]
    if found.alphabet.kind == "DNA":
        rows = [row.replace("U", "T").replace("X", "N").replace(".", "-") for row in rows]
    return write(fasta(*rows))


def listed(options, path):
    lines = bsq(f"distance -f long --no-header {options}", path).out.splitlines()
    return numbers(" ".join(" ".join(line.split("\t")[2:4]) for line in lines)).reshape(-1, 2).T


@pytest.mark.parametrize("name", DNA)
def test_dna_distances_and_variances_equal_apes(name, write):
    path = plain_copy(name, write)
    plain = ["count", "p", "jc69", "k80", "f81", "f84", "tn93", "logdet"]
    cases = [(model, 0, rule) for model in plain for rule in ("pairwise", "complete")]
    cases += [(model, 0.7, "pairwise") for model in ("jc69", "k80", "f81", "tn93")]
    cases += [("paralinear", 0, "complete")]
    code = f"x <- read.FASTA('{path}')\n"
    for model, shape, rule in cases:
        code += f"d <- dist.dna(x, '{APE_NAMES.get(model, model)}', TRUE, {shape or 'FALSE'}, "
        code += f"{str(rule == 'pairwise').upper()}); say(d); say(attr(d, 'variance'))\n"
    lines = iter(r(code))
    for model, shape, rule in cases:
        ours = listed(
            f"--model {model} --deletion {rule}" + f" --gamma {shape}" * bool(shape), path
        )
        distances, variances = numbers(next(lines)), numbers(next(lines))
        np.testing.assert_allclose(ours[0], distances, 1e-8, 1e-12, err_msg=f"{model} {rule}")
        # For the others, ape's variances are missing or do not match the spread of its estimates.
        if model in ("k80", "tn93") or (model in ("jc69", "f81", "f84") and not shape):
            np.testing.assert_allclose(ours[1], variances, 1e-8, 1e-15, err_msg=f"{model} {rule}")


@pytest.mark.parametrize("name", PROTEINS)
def test_protein_distances_agree_with_phangorn(name, write):
    path = plain_copy(name, write)
    cases = {"jtt": "'JTT'", "wag": "'WAG'", "lg": "'LG'"}
    cases["lg --gamma 0.8"] = "'LG', k = 4, shape = 0.8"
    code = f"library(phangorn); x <- read.phyDat('{path}', 'fasta', type = 'AA')\n"
    code += "".join(f"say(dist.ml(x, {call}, exclude = 'pairwise'))\n" for call in cases.values())
    for model, line in zip(cases, r(code), strict=True):
        ours = listed(f"--model {model}", path)[0]
        # test_distances.py checks our optimum more closely.
        np.testing.assert_allclose(ours, numbers(line), 5e-4, 1e-6, err_msg=model)


@pytest.mark.parametrize("name", DNA + LARGER)
def test_trees_agree(name, write):
    path = plain_copy(name, write)
    code = f"d <- dist.dna(read.FASTA('{path}'), pairwise.deletion = TRUE)\n"
    calls = {"nj": "nj(d)", "bionj": "bionj(d)", "upgma": "phangorn::upgma(d)"}
    code += "".join(f"cat(write.tree({call}), '\\n')\n" for call in calls.values())
    for method, theirs in zip(calls, r(code), strict=True):
        ours = bsq(f"tree --negative keep --method {method}", path)
        [row] = bsq("tree-compare -", write(theirs), stdin=ours).rows
        # ape's BIONJ works in single precision.
        assert float(row["branch_score"]) < (1e-5 if method == "bionj" else 1e-8), (method, row)


def test_gene_trees_are_compared_and_summed_up_alike(write):
    path = write(gzip.decompress(large("phylo/song_mammals.424.gene.tre.gz").read_bytes()))
    few = write("".join(path.read_text().splitlines(keepends=True)[:5]))
    rf, normalised, score, majority, greedy, strict, counts = r(
        f"""library(phangorn); x <- read.tree('{path}'); few <- read.tree('{few}')
        say(RF.dist(x)); say(RF.dist(x, normalize = TRUE)); say(KF.dist(x))
        for (t in list(consensus(x, p = 0.5), allCompat(x), consensus(few))) {{
            t$edge.length <- t$node.label <- NULL; cat(write.tree(t), '\\n')
        }}
        say(sort(consensus(x, p = 0.5)$node.label[-1]))
        """
    )
    ours = bsq("tree-compare", path)
    assert ours.column("rf", int) == numbers(rf).tolist()
    np.testing.assert_allclose(ours.column("rf_normalized", float), numbers(normalised), 1e-5)
    np.testing.assert_allclose(ours.column("branch_score", float), numbers(score), 1e-7)
    for rule, trees, theirs in (
        ("majority", path, majority),
        ("greedy", path, greedy),
        ("strict", few, strict),
    ):
        found = bsq(f"tree-consensus --rule {rule}", trees)
        assert bsq("tree-compare -", write(theirs), stdin=found).column("rf") == ["0"], rule
    labels = [part.split(":")[0] for part in bsq("tree-consensus", path).out.split(")")[1:-1]]
    np.testing.assert_allclose(sorted(map(float, labels)), 100 * numbers(counts), atol=0.051)
