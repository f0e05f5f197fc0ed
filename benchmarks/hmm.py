"""Baum-Welch beside hmmlearn, and the decoding of a whole chromosome."""

import time
from pathlib import Path

import numpy as np

from benchmarks.datasets import dataset_path
from benchmarks.harness import (
    BSQ,
    Cost,
    measure,
    peer,
    read_sequences,
    require_same,
    run_once,
    run_parts,
    show,
    show_speedup,
)
from bioseq_cli.core.hmm.estimation import EmSettings, training_data
from bioseq_cli.core.hmm.starts import starting_model
from bioseq_cli.core.hmm.train import refine
from bioseq_cli.core.runtime.job import Job

_STEPS = 3


def _steps(scratch: Path) -> None:
    """Each side's time is that of more steps less that of one, so that setting up is left out."""
    hmm = peer("hmmlearn.hmm")
    genome = read_sequences(dataset_path("genomes/ecoli_NC_000913.3.fna.gz"))
    codes = genome.alphabet.codes[genome.letters].astype(int)[:, None]
    for states in (2, 3, 8):
        model = starting_model(
            training_data(genome, 0), genome.alphabet, states, 0, EmSettings(), [1, 0]
        )
        ours, theirs = [], []
        for steps in (1, 1 + _STEPS) * 3:
            other = hmm.CategoricalHMM(
                states, n_iter=steps, tol=0, init_params="", implementation="scaling"
            )
            other.startprob_, other.transmat_ = (
                model.transitions[-1, :-1],
                model.transitions[:-1, :-1],
            )
            other.emissionprob_ = np.vstack([table for _, table in model.tables])
            began = time.perf_counter()
            other.fit(codes)
            between = time.perf_counter()
            [history] = refine(
                Job(), genome, model, EmSettings(max_iterations=1 + 5 * (steps - 1), tolerance=0)
            ).histories
            ours.append(time.perf_counter() - between)
            theirs.append(between - began)
            require_same(
                "likelihoods", np.allclose(history[:steps], other.monitor_.history, 0, 0.01), True
            )
        own, others = (float(np.median(np.diff(x)[::2])) for x in (ours, theirs))
        work = f"a Baum-Welch step on E. coli, {states} states"
        show_speedup(work, Cost(own / 5 / _STEPS, 0), "hmmlearn", Cost(others / _STEPS, 0), 15)


def _chromosome(scratch: Path) -> None:
    costs = []
    for length in (25_000_000, 250_000_000):
        path = scratch / "chromosome.fa"
        run_once([BSQ, "simulate", "--model", "cpg", "--length", str(length), "-o", path])
        costs += measure([BSQ, "segment", "--model", "cpg", "-j", "1", path], rounds=1)
    short, long = costs
    figure = f"{long.megabytes:.0f} MB, in {long.seconds:.1f} s"
    show("posterior decoding of 250 Mb", figure, "under 1,500 MB", long.megabytes < 1500)
    ratio = long.seconds / short.seconds
    show("its time over that of 25 Mb", f"{ratio:.1f}", "about 10", ratio < 12)
    [both] = measure([BSQ, "segment", "--model", "cpg", "-j", "2", path], rounds=1)
    show_speedup("the same with -j 2", both, "-j 1", long, 1)


def run(scratch: Path) -> None:
    run_parts(scratch, _steps, _chromosome)
