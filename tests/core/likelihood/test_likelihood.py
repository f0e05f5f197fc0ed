from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from bioseq_cli.core.likelihood import given_tree, inference, inner_nodes, search
from bioseq_cli.core.likelihood.engine import LikelihoodEngine
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.substitution.models import model_named
from bioseq_cli.core.substitution.simulation import simulate_alignment
from bioseq_cli.core.trees.editing import rerooted_on_outgroup
from bioseq_cli.core.trees.topology import topology_of, tree_from
from tests.references import phylogeny as reference
from tests.references.trees import every_topology, newick_of, random_newick, split_lengths
from tests.support import patterns_from, random_text, tree_of

GTR = "GTR{1.5,4,0.7,1.2,6}+F{0.1,0.2,0.3,0.4}"
MODELS = ["JC", f"{GTR}+I{{0.3}}+G4{{0.5}}", "HKY{3}+I{0.5}", "LG+G3{0.8}", "WAG+I{0.2}"]
TINY = ["(0:0.1,1:0.7);", "((0:0.1,1:0):0.2,2:0.4);", "((0:0.3):0.1,1:0.2,2:0.01,3:2);"]


def noisy_rows(tree, model, sites):
    letters = model.alphabet.letters + ("RYn-" if len(model.alphabet) == 4 else "BZx-") + "A" * 20
    return {name: random_text(sites, letters, name) for name in tree.tip_names}


def simulated(tree, spelling, sites, seed=1):
    model = model_named(spelling)
    rows = {
        name: row.tobytes().decode() for name, row in simulate_alignment(tree, model, sites, seed)
    }
    return patterns_from(rows, model.alphabet)[0]


def site_logliks(tree, rows, model, single_precision=False):
    patterns, columns = patterns_from(rows, model.alphabet)
    engine = LikelihoodEngine(
        patterns, given_tree.unrooted_topology(tree, patterns), model, single_precision
    )
    assert engine.loglik(len(engine.next) - 1) == pytest.approx(
        engine.site_logliks()[columns].sum()
    )
    return engine.site_logliks()[columns]


@pytest.mark.parametrize("newick", TINY)
@pytest.mark.parametrize("spelling", MODELS)
def test_pruning_and_ancestors_equal_the_sum_over_all_inner_states(newick, spelling):
    tree, model = tree_of(newick), model_named(spelling)
    rows = noisy_rows(tree, model, 8)
    patterns, columns = patterns_from(rows, model.alphabet)
    topology, edges = topology_of(tree, patterns.names)
    engine, expected = LikelihoodEngine(patterns, topology, model), []
    for site, pattern in enumerate(columns):
        states = reference.histories(
            tree, {x: row[site] for x, row in rows.items()}, model.alphabet
        )
        probabilities = reference.history_probabilities(tree, states, model)
        expected.append(np.log(probabilities.sum()))
        for node in np.flatnonzero(~tree.is_tip):
            marginal = np.bincount(states[:, node], probabilities) / probabilities.sum()
            np.testing.assert_allclose(
                engine.posteriors(edges[node])[pattern], marginal, atol=1e-12
            )
    np.testing.assert_allclose(reference.pruned(tree, rows, model), expected, atol=1e-12)
    np.testing.assert_allclose(site_logliks(tree, rows, model), expected, atol=1e-12)


@pytest.mark.parametrize("spelling", MODELS)
def test_the_kernels_equal_the_reference_wherever_the_root_is(simd, spelling):
    tree, model = tree_of(random_newick(np.random.default_rng(3), 14, 4)), model_named(spelling)
    rows = noisy_rows(tree, model, 37)
    expected = reference.pruned(tree, rows, model)
    for rooted in (tree, rerooted_on_outgroup(tree, ["5"], "")):
        np.testing.assert_allclose(site_logliks(rooted, rows, model), expected, 1e-12)
        np.testing.assert_allclose(site_logliks(rooted, rows, model, True), expected, 1e-5)


@pytest.mark.parametrize("shape", ["ladder", "star", "star of empty branches"])
def test_rescaling_holds_when_a_loser_wins_in_the_end(shape):
    # The first half favours one state and the slowest rate by far more than a double can hold.
    tips, model = 900, model_named("JC+G4{0.3}")
    inner = "):0.5" if shape == "ladder" else "):0"
    ladder = "(" * (tips - 1) + "0:0.5" + "".join(f",{n}:0.5{inner}" for n in range(1, tips))
    star = "(" + ",".join(f"{n}:0.5" for n in range(tips)) + ")"
    tree = tree_of((star if shape == "star" else ladder) + ";")
    rows = {str(n): "AAA" if n < 430 else "AC" + "ACGT"[n % 4] for n in range(tips)}
    expected = reference.pruned(tree, rows, model)
    np.testing.assert_allclose(site_logliks(tree, rows, model), expected, 1e-10)
    np.testing.assert_allclose(site_logliks(tree, rows, model, True), expected, 1e-4)


@pytest.mark.parametrize("start", [1e-6, 0.1, 10])
@pytest.mark.parametrize("differences", [0, 1, 30, 70])
def test_newton_finds_the_jc69_distance(start, differences):
    patterns = patterns_from({"a": "A" * 100, "b": "C" * differences + "A" * (100 - differences)})[
        0
    ]
    tree = tree_of(f"(a:{start},b:0);")
    topology, edges = topology_of(tree, patterns.names)
    engine = LikelihoodEngine(patterns, topology, model_named("JC"))
    engine.kernel.optimise_branches(edges[1:2], 1e-12)
    expected = max(-0.75 * np.log(1 - differences / 75), 1e-6)
    assert engine.topology.lengths[0] == pytest.approx(expected, rel=1e-4)


def test_fitting_reaches_what_scipy_does():
    tree = tree_of("((0:0.1,1:0.3):0.1,2:0.05,3:0.4);")
    patterns = simulated(tree, "K80{4}+I{0.2}+G4{2}", 600)
    found = given_tree.fit_topology(Job(), patterns, tree, model_named("K80+I+G4"), False)

    def cost(logs):
        kappa, odds, shape, *lengths = np.exp(logs)
        model = replace(found.model, rates=(kappa,), invariant=odds / (1 + odds), shape=shape)
        topology = topology_of(replace(tree, lengths=np.array([0, *lengths])), patterns.names)[0]
        return -LikelihoodEngine(patterns, topology, model).loglik()

    best = optimize.minimize(cost, np.log([2, 0.3, 1, *[0.1] * 5]), bounds=[(-12, 6.9)] * 8)
    assert found.quality == (pytest.approx(-best.fun, abs=0.02), 8, 600)


def test_simulated_values_are_recovered():
    tree = tree_of(random_newick(np.random.default_rng(1), 16))
    tree = replace(tree, lengths=tree.lengths / 3)
    true = model_named(f"{GTR}+I{{0.25}}+G4{{1.5}}")
    patterns = simulated(tree, str(true), 20_000)
    found = inference.best_tree(
        Job(), patterns, model_named("GTR+FO+I+G4"), search.FAST_SEARCH, [1]
    )
    assert found.model.values() == pytest.approx(true.values(), rel=0.1)
    assert split_lengths(found.tree) == pytest.approx(split_lengths(tree), abs=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_of_all_small_trees(seed):
    model = model_named("K80{3}")
    patterns = simulated(tree_of(random_newick(np.random.default_rng(seed), 6)), "K80{3}", 40, seed)
    every = (tree_of(newick_of(sides)) for sides in every_topology(6))
    best = max(
        given_tree.fit_topology(Job(), patterns, x, model, False).quality.loglik for x in every
    )
    found = inference.best_tree(Job(), patterns, model, search.full_search(6), [1])
    assert found.quality.loglik == pytest.approx(best, abs=0.03)


@pytest.mark.parametrize("spelling", [f"{GTR}+I{{0.2}}+G4{{1}}", "LG"])
def test_spr_moves_leave_no_stale_partial_likelihood(simd, spelling):
    random, model = np.random.default_rng(5), model_named(spelling)
    true = tree_of(random_newick(random, 12))
    patterns = simulated(replace(true, lengths=true.lengths / 4), spelling, 400)
    start = given_tree.fit_topology(Job(), patterns, true, model, False).quality.loglik
    ladder = newick_of([frozenset(range(k, 12)) for k in range(1, 11)])
    topology = topology_of(tree_of(ladder), patterns.names)[0]
    engine = LikelihoodEngine(
        patterns, topology._replace(lengths=np.full(len(topology.opposite), 0.1)), model
    )
    pending, last = np.ones(10, np.uint8), -np.inf
    while pending.any():
        found = engine.true_loglik(engine.kernel.spr_round(pending, 10, 1e9, 1e9, 0.001))
        afresh = topology_of(tree_from(engine.topology, patterns.names), patterns.names)[0]
        assert found == pytest.approx(LikelihoodEngine(patterns, afresh, model).loglik(), abs=1e-7)
        assert found >= last
        last = found
    assert engine.optimise_lengths(0.001) > start - 0.1


def test_bic_chooses_the_true_model():
    tree = tree_of(random_newick(np.random.default_rng(2), 7))
    patterns = simulated(tree, "TN93{3,9}+F{0.1,0.2,0.3,0.4}+G4{0.5}", 2500)
    assert inference.ranked_models(Job(2), patterns, None, False)[0][0].name == "TN93+F+G4"


def test_local_support_weighs_a_branch_against_its_two_nnis():
    def support(*counts):
        columns = ["AACC"] * counts[0] + ["ACAC"] * counts[1] + ["ACCA"] * counts[2] + ["AAAA"] * 90
        patterns = patterns_from(
            dict(zip("abcd", map("".join, zip(*columns, strict=True)), strict=True))
        )[0]
        tree, model, _ = given_tree.fit_topology(
            Job(), patterns, tree_of("((a,b),c,d);"), model_named("JC"), False
        )
        return float(inner_nodes.with_local_supports(Job(), tree, patterns, model, 2000).labels[1])

    assert support(12, 0, 0) > 99
    assert 40 < support(5, 5, 0) < 60
    assert 25 < support(9, 9, 9) < 40
    assert support(0, 0, 0) == support(0, 9, 0) == 0
