from tests.fuzz import fuzz


def test_mutated_inputs_end_in_a_result_or_a_clean_error():
    statuses, failures = fuzz(range(2000))
    assert not failures, "\n".join(failures)
    # Mutations that broke every input, or none, would prove little.
    assert min(statuses[0], statuses[1]) > 200
