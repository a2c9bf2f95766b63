"""What format 1 wrote still opens, verifies and continues. The files are never regenerated."""

import shutil
from pathlib import Path

import pytest

from seqval import Study, monitor
from seqval.plan import METHODS
from seqval.report.reports import look_reports
from seqval.study import centre
from seqval.study.exchange import Packet, Request

STORED = Path(__file__).parents[1] / "data" / "format-1"


def example_files(study):
    return sorted(study.path.glob("*.csv"))


@pytest.mark.parametrize("method", METHODS)
def test_a_stored_study(tmp_path, method):
    study = Study(shutil.copytree(STORED / method, tmp_path / method))
    assert study.verify().problems == ()
    (record,) = study.records()
    assert look_reports(record)["report.pdf"].startswith(b"%PDF")
    first, second = study.look(example_files(study)).looks
    assert first == record.result.looks[0] and second.revisions == ()
    assert second.statistic == pytest.approx(monitor(study.plan, example_files(study), 2).looks[1].statistic)
    assert study.verify().passed


def test_a_stored_request_and_its_packets(tmp_path, cohort):
    study = Study(shutil.copytree(STORED / "centre", tmp_path / "centre"))
    packets = sorted((STORED / "packets").glob("*.json"))
    assert Request.read(centre.request_file(study, 2)).total == sum(
        Packet.read(path).size for path in packets
    )
    assert study.verify().problems == ()
    look, pooled = centre.look(study, packets).looks[-1], monitor(study.plan, cohort, 2).looks[-1]
    assert (look.statistic, look.boundary, look.alpha_spent) == pytest.approx(
        (pooled.statistic, pooled.boundary, pooled.alpha_spent)
    )
