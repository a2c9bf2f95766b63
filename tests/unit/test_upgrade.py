"""A study that an earlier release began goes on without a false warning."""

import logging

import pytest

from seqval import __version__
from tests.stored_studies import NAMES, StoredStudy

FIRST_OF_EACH = [
    next(name for name in NAMES if name.startswith(method) and "packets" not in name)
    for method in ("gs-gee", "cssp", "poisson", "scri")
]


@pytest.mark.parametrize("name", FIRST_OF_EACH)
def test_its_looks_are_recomputed_and_nothing_is_said(name, tmp_path, caplog):
    stored = StoredStudy.unpack(name, tmp_path / "stored")
    study = stored.as_it_stood(1, tmp_path / "going-on")
    with caplog.at_level(logging.INFO):
        study.look(stored.files(2, "data"))
    assert [record.facts["versions"]["seqval"] for record in study.records()] == ["0.1.0", __version__]
    assert "recomputing look 1, which other versions recorded" in caplog.messages
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == []
    assert (study.verify().problems, study.status().warnings) == ((), ())
