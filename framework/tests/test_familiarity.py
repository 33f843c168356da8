"""The description of a cohort, on Gaussian properties whose answers are known."""

import numpy as np
import pytest

from vagus._learn import Description, describe_cohort


def profiles(rows):
    return [{"own": {f"x{at}": (value, 0.0) for at, value in enumerate(row)}} for row in rows]


def draw(random, count):
    """Eight properties, of which the first two nearly agree."""
    rows = random.normal(size=(count, 8))
    rows[:, 1] = rows[:, 0] + 0.1 * rows[:, 1]
    return rows


def described(rows, subjects=None):
    subjects = np.arange(len(rows)) if subjects is None else subjects
    return Description((describe_cohort(profiles(rows), subjects, 0),))


@pytest.mark.parametrize("count", [8, 30, 200])
def test_about_one_in_twenty_new_subjects_is_flagged(count):
    random, flagged = np.random.default_rng(count), []
    for _ in range(15):
        description = described(draw(random, count))
        flagged += [not description.judge(each)[0] for each in profiles(draw(random, 40))]
    assert 0.01 < np.mean(flagged) < 0.12


def test_the_limit_is_set_on_held_out_subjects_and_not_recordings():
    random = np.random.default_rng(0)
    people = random.normal(size=(12, 30))
    rows = np.repeat(people, 20, axis=0) + 0.01 * random.normal(size=(240, 30))
    new = profiles(random.normal(size=(100, 30)))
    by_subject, by_row = described(rows, np.arange(240) // 20), described(rows)
    assert np.mean([by_subject.judge(each)[0] for each in new]) > 0.8
    assert np.mean([by_row.judge(each)[0] for each in new]) < 0.2


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({3: 9.0}, "x3 is 9, against a usual -"),
        ({3: np.nan}, "x3 could not be measured"),
        ({0: 1.6, 1: -1.6}, "each usual, but not together"),
    ],
)
def test_it_says_why(changes, reason):
    description = described(draw(np.random.default_rng(0), 400))
    familiar, why = description.judge(*profiles([[changes.get(at, 0.0) for at in range(8)]]))
    assert familiar is False
    assert reason in why


def test_one_faulty_training_recording_does_not_make_everything_familiar():
    rows = draw(np.random.default_rng(0), 25)
    rows[0] = 1000
    assert described(rows).judge(*profiles([[0, 0, 10, 0, 0, 0, 0, 0]]))[0] is False


def test_without_its_profile_or_enough_subjects_it_cannot_tell():
    rows = draw(np.random.default_rng(0), 20)
    assert described(rows).judge({}) == (None, "The profile own is not installed, or failed.")
    assert describe_cohort(profiles(rows), np.arange(20) % 3, 0) == {}
