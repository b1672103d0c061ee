"""A short seeded run of what `.ci/fuzz` does at length."""

import random

from mutations import read_anything, seeds

PIECES = [b"", b"\t", b"\n", b'"', b",", b"inf", b"-1", b"NA", b"\xff", b"\0", b"1e999", b"\t\t\t"]


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 2)):
        at, size = chance.randrange(len(data) + 1), chance.choice([0, 1, 1, 3, 10, 100])
        source = chance.randrange(len(data) + 1)
        data[at : at + size] = chance.choice([*PIECES, data[source : source + 30]])
    data[:1] = [data[0] & 0x90 | chance.randrange(16)] if data else []
    return bytes(data)


def test_damaged_files_give_a_table_or_an_input_error(tmp_path):
    chance, whole = random.Random(0), seeds()
    assert sum(read_anything(seed, tmp_path) is not None for seed in whole) > 0.8 * len(whole)
    read = [read_anything(damaged(chance.choice(whole), chance), tmp_path) for _ in range(1500)]
    assert 0.1 < read.count(None) / len(read) < 0.9
