"""Models by name in each command, and alignments and trees that do not suit them as they are."""

import pytest

from tests.support import GLOBINS, PRIMATES, bsq, fasta, large, random_text, report_of

TREE = "((a:0.1,b:0.1):0.1,(c:0.1,d:0.1):0.1);"
SNPS = fasta("ACGTAC", "ACTTGA", "GTTCGA", "GTGCAC", names="abcd")
COMMANDS = [
    "tree --method ml --fast",
    "simulate --length 20 --tree {}",
    "conserve --rho 0.3 --transitions 0.1,0.1 -f wig --tree {}",
    "align --method tkf91",
]


def family(letters):
    return fasta(
        *(random_text(40, letters) + random_text(6, letters, n) for n in range(4)), names="abcd"
    )


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("JC", "jc69"),
        ("K80", "k2p"),
        ("TN93", "TrN"),
        ("Poisson", "poisson"),
        ("HKY{2}+F+I{0.1}+G4{1}", "hky85{1/2}+FC+IU{0.1}+G4m{1}"),
    ],
)
def test_every_name_of_a_model_works_in_every_command(write, command, usual, other):
    line, rows = command.format(write(TREE)), family("MKLVEW" if usual == "Poisson" else "ACGT")
    assert bsq(f"{line} --model {other}", stdin=rows).out == (
        bsq(f"{line} --model {usual}", stdin=rows).out
    )


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("model", "named"), [("JC+ASC", "+ASC"), ("GTR+R3", "+R3"), ("TIM2+G", "TIM2"), ("sym", "SYM")]
)
def test_other_models_are_refused_by_name(write, command, model, named):
    error = bsq(f"{command.format(write(TREE))} --model {model}", stdin=SNPS, status=2).error
    assert f": {named} " in error
    assert "is not supported" in error


def test_fu_keeps_the_frequencies_of_the_matrix(tmp_path):
    aligned = bsq("msa", GLOBINS)
    bsq("tree --method ml --fast --model LG+FU --report", tmp_path / "r", stdin=aligned)
    assert report_of(tmp_path / "r")["model"] == "LG"


@pytest.mark.parametrize(
    "command", ["tree --method ml --model JC", "tree --model jc69", "conserve"]
)
def test_only_variable_sites_get_a_warning(command):
    assert "no column is constant" in bsq(command, stdin=SNPS).err
    with_a_gap = SNPS.replace("\n>", "-\n>").rstrip() + "A\n"
    assert "no column is constant" in bsq(command, stdin=with_a_gap).err
    assert "no column is constant" not in bsq(command, PRIMATES).err


def test_real_snps_get_the_warning():
    assert "no column is constant" in bsq("tree", large("snp/ST239.snps.fasta")).err


@pytest.mark.parametrize("options", ["--method parsimony", "--model p", "--model count"])
def test_methods_without_a_model_need_no_constant_column(options):
    assert "constant" not in bsq(f"tree {options}", stdin=SNPS).err


def test_a_diverged_family_is_not_taken_for_snps():
    rows = fasta(*(random_text(60, "MKLVEWDR", seed) for seed in range(12)))
    assert "constant" not in bsq("tree", stdin=rows).err


@pytest.mark.parametrize(
    "command",
    [
        "conserve --model JC --rho 0.3 --transitions 0.1,0.1 -f wig --tree",
        "tree --method ml --model JC --fixed-lengths --topology",
        "tree --method parsimony --topology",
        "tree --method ls --topology",
    ],
)
@pytest.mark.parametrize(
    "larger",
    [
        "((a:0.1,b:0.1):0.1,(c:0.1,(d:0.04,x:1):0.06):0.1);",
        "((x:1,y:1):1,((a:0.1,b:0.1):0.1,(c:0.1,d:0.1):0.1):2);",
        "((a:0.1,x:1,b:0.1):0.1,((c:0.1,d:0.1):0.07,(y:1,z:1):1):0.03);",
    ],
)
def test_extra_tips_are_pruned(write, command, larger):
    result = bsq(command, write(larger), stdin=family("ACGT"))
    assert "warning: pruned 'x'" in result.err
    assert result.out == bsq(command, write(TREE), stdin=family("ACGT")).out
