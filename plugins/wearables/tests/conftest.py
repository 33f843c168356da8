import pytest

import vagus


@pytest.fixture
def loaded():
    """Load every recording that the reader chosen for a file or folder finds."""

    def loaded(path, **parameters):
        reader = vagus.reader_for(path, **parameters)
        return [reader.load(entry) for entry in reader.entries_in(path)]

    return loaded


@pytest.fixture
def nights(tmp_path, loaded):
    """Write a file, and load every recording that the reader chosen for it finds."""

    def nights(name, text, encoding="utf-8", **parameters):
        (file := tmp_path / name).write_text(text, encoding)
        return loaded(file, **parameters)

    return nights


@pytest.fixture
def fuzz(nights, damage):
    """Damage a text many times. Each is read or refused; any other exception fails the test."""

    def fuzz(name, text, use, rounds=120):
        refused = 0
        for _ in range(rounds):
            try:
                nights(name, damage(text), use=use)
            except vagus.VagusError:
                refused += 1
        return refused / rounds

    return fuzz
