from collections import Counter as Plain

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.kmers import counter as counter_module
from bioseq_cli.core.kmers import spans, tally
from bioseq_cli.core.kmers.counter import KmerCounter
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN, alphabet_of
from tests.references.words import count_words, occurrences, reverse_complement
from tests.support import random_text, sequences


def counted(records, length, reading, alphabet=DNA, threads=1):
    counter = KmerCounter(Job(threads), alphabet, [length], reading)
    counter.add_sequences([sequences(*records, alphabet=alphabet)])
    found = []
    for counts in counter.spectrum()[length]:
        words = [alphabet.word(word, length) for word in counts.kmers.tolist()]
        assert words == sorted(words)
        found.append(dict(zip(words, counts.counts.tolist(), strict=True)))
    return found


def test_the_reference_counts_a_textbook_case():
    found = sorted(count_words(["CCCACGACGTATATTTCGAC"], 2).items())
    assert " ".join(f"{word}{n}" for word, n in found) == "AC3 AT2 CA1 CC2 CG3 GA2 GT1 TA2 TC1 TT2"


@pytest.fixture(params=["whole", "in pieces"])
def pieces(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(spans, "PIECE", 17)
        monkeypatch.setattr(tally, "DENSE_KMERS", 4)
        monkeypatch.setattr(counter_module, "UNSORTED_BYTES", 400)


@given(
    st.lists(st.text("ACGTACGTACGTacgtN", max_size=70), min_size=1, max_size=4),
    st.sampled_from([1, 2, 3, 5, 11, 31, 32]),
    st.builds(Reading, st.booleans(), st.booleans(), st.booleans(), st.integers(1, 3)),
)
def test_dna_counts_equal_the_reference(pieces, records, length, reading):
    expected = [Plain() for _ in range(reading.period)]
    for record in records:
        for word, end in occurrences(record, length, "ACGT", reading.circular, reading.skip_masked):
            word = min(word, reverse_complement(word)) if reading.canonical else word
            expected[(end - 1) % reading.period][word] += 1
    assert counted(records, length, reading) == expected


@pytest.mark.parametrize(
    ("alphabet", "length"),
    [
        (DNA, 32),
        (PROTEIN, 1),
        (PROTEIN, 4),
        (PROTEIN, 12),
        (alphabet_of("01"), 64),
        (alphabet_of("abc"), 40),
    ],
)
def test_the_longest_kmers_of_each_alphabet(pieces, alphabet, length):
    text = random_text(200, alphabet.letters)
    records = [f"{text}?{text}", alphabet.letters[-1] * 70]
    expected = count_words([r.upper() for r in records], length, alphabet.letters.upper())
    found = counted(records, length, Reading(), alphabet, threads=2)[0]
    assert {word.upper(): count for word, count in found.items()} == expected


@pytest.mark.parametrize("canonical", [False, True])
def test_single_letters_of_a_long_record(canonical):
    text = random_text(10_003, "ACGTacgtN")
    assert counted([text], 1, Reading(canonical)) == [count_words([text], 1, canonical=canonical)]
