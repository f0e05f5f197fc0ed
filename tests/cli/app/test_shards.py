import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.runtime.shards import Shard
from tests.divisible import LINES, POOLED, TREES, name_of, shrink_pieces
from tests.support import GLOBINS, LAMBDA, PRIMATES, bsq, fasta, random_text


def shards(line, total, **settings):
    return [bsq(f"{line} --shard {at + 1}/{total}", **settings) for at in range(total)]


def joined(results):
    return b"".join(result.raw for result in results)


@pytest.mark.parametrize("total", [1, 3, 13])
@pytest.mark.parametrize("line", LINES, ids=name_of)
def test_shards_joined_are_the_whole(monkeypatch, line, total):
    if total == 3:
        shrink_pieces(monkeypatch)
    whole = bsq(line).raw
    assert whole.count(b"\n") > 2
    assert joined(shards(line, total)) == whole


@pytest.mark.parametrize("line", POOLED, ids=name_of)
def test_count_merges_pooled_shards(monkeypatch, write, line):
    shrink_pieces(monkeypatch)
    parts, merge = shards(line, 5), " ".join(line.split()[:3]) + " --zeros" * ("--zeros" in line)
    assert bsq(merge, *(write(part.raw) for part in parts)).raw == bsq(line).raw
    assert bsq(merge, stdin=joined(parts)).raw == bsq(line).raw


@pytest.mark.parametrize("text", ["ACGTTGCAAG", "WYMKLFEDHW"])
def test_shards_with_few_words_or_none_merge_in_any_order(write, text):
    parts = shards("count -k 1-4", 25, stdin=fasta(text))
    assert not parts[-1].rows
    merged = bsq("count -k 1-4", *(write(part.raw) for part in parts[::-1]))
    assert merged.raw == bsq("count -k 1-4", stdin=fasta(text)).raw


@given(st.lists(st.text("ACGN", max_size=9), max_size=6), st.integers(2, 6))
def test_every_read_of_a_pipe_is_in_one_shard(reads, total):
    text = "".join(f"@r\n{read}\n+\n{'I' * len(read)}\n" for read in [*reads, "ACGT", *reads])
    for line in ("score --model cpg-island", "locate -p AC --circular", "count -k 2 --window 3"):
        assert joined(shards(line, total, stdin=text)) == bsq(line, stdin=text).raw


@pytest.mark.parametrize("line", TREES, ids=name_of)
def test_tree_consensus_merges_replicates(write, tmp_path, line):
    whole = bsq(f"{line} --replicates {tmp_path}/all")
    parts = shards(line, 9)
    assert joined(parts) == (tmp_path / "all").read_bytes()
    tree = bsq(f"{line} --shard 2/9 --replicates {tmp_path}/second")
    assert (tmp_path / "second").read_bytes() == parts[1].raw
    merged = bsq("tree-consensus --onto", write(tree.raw), *(write(part.raw) for part in parts))
    assert merged.raw == whole.raw != tree.raw
    assert "skipped 2 empty files" in merged.err


def test_shards_with_no_words_merge_to_a_header():
    whole, parts = bsq("count -k 9", stdin="ACGT"), shards("count -k 9", 2, stdin="ACGT")
    assert bsq("count -k 9", stdin=joined(parts)).raw == whole.raw
    line, parts = "count -k 2 --zeros", shards("count -k 2", 2, stdin="A")
    assert bsq(line, stdin=joined(parts)).raw == bsq(line, stdin="A").raw


def test_a_merge_says_when_it_drops_the_shorter_words():
    assert "only the longest words, of 3" in bsq("count", stdin=bsq("count -k 2-3", LAMBDA)).err


def test_only_empty_files_have_no_consensus(write):
    assert "it is empty" in bsq("tree-consensus", write(""), write(""), status=1).error


def test_shards_are_balanced_by_work(write):
    lengths = [400] * 10 + [40] * 100
    path = write(fasta(*(random_text(n, seed=at) for at, n in enumerate(lengths))))
    for line, columns in [("align --score-only", ("query", "target")), ("distance -f long", "ab")]:
        rows = [part.out.splitlines() for part in shards(f"{line} --no-header {path}", 4)]
        cells = [
            sum(np.prod([lengths[int(x[1:])] for x in row.split()[: len(columns)]]) for row in own)
            for own in rows
        ]
        assert max(cells) < 1.05 * min(cells)
    for line in ("count -k 1", "locate -p N", "score --model cpg-island --window 100"):
        parts = shards(f"{line} {LAMBDA}", 4)
        sizes = [sum(x.counts.values()) if "count" in line else x.raw.count(b"\n") for x in parts]
        assert max(sizes) < 1.03 * min(sizes)


@given(st.lists(st.integers(1, 50), min_size=1, max_size=8), st.integers(1, 9), st.booleans())
def test_shards_of_pairs_are_consecutive_and_within_an_item_of_equal(weights, total, whole_rows):
    size, sizes = len(weights), np.array(weights)
    rows = [[a * b for b in weights[at + 1 :]] for at, a in enumerate(weights)]
    flat, ends = sum(rows, []), (np.arange(size) + 1, np.full(size, size))  # noqa: RUF017
    parts = [Shard(at + 1, total).pairs(*ends, (sizes, sizes), whole_rows) for at in range(total)]
    assert [x for part in parts for x in range(len(flat))[part]] == list(range(len(flat)))
    heaviest = max([0, *(map(sum, rows) if whole_rows else flat)])
    assert all(abs(sum(flat[part]) - sum(flat) / total) <= heaviest for part in parts)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"count -k 2 --shard 0/2 {LAMBDA}", "I from 1 to N"),
        (f"count -k 2 --shard 3/2 {LAMBDA}", "I from 1 to N"),
        (f"count -k 2 --shard 1/2 --top 3 {LAMBDA}", "the count that merges"),
        (f"count -k 2 --shard 1/2 --min-count 3 {LAMBDA}", "the count that merges"),
        (f"count -k 2 --shard 1/2 --no-header {LAMBDA}", "needs the header"),
        (f"align --shard 1/2 --method tkf91 --report /dev/null {GLOBINS}", "only a part"),
        (f"distance --shard 1/2 {PRIMATES}", "without -f long"),
        (f"tree --shard 1/2 {PRIMATES}", "without --bootstrap"),
        (f"tree --shard 1/2 --bootstrap 4 --collapse 50 {PRIMATES}", "wait for tree-consensus"),
        (f"align --scheduler nowhere {GLOBINS}", "tcp://HOST:8786"),
    ],
)
def test_refusals(line, message):
    assert message in bsq(line, status=2).error
