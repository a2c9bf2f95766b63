"""Whole studies of release 0.1.0 keep their numbers and their text. Every expected value is a stored file."""

import json

import pytest

from seqval import monitor
from seqval.report.look import look_document
from seqval.report.packet import packet_document
from seqval.report.releasable import releasable_document
from seqval.study import centre, partner
from seqval.study.exchange import Packet, Request
from tests.stored_studies import (
    ARCHIVES,
    NAMES,
    StoredStudy,
    assert_same,
    content_of,
    read_json,
    with_lasting_warnings,
    without_account,
)

DISTRIBUTED = [name for name in NAMES if "packets" in name]
UNREVISED = read_json(ARCHIVES / "unrevised.json")
LASTING = {"result.json": with_lasting_warnings, "inputs.json": without_account}


@pytest.fixture
def stored(name, tmp_path):
    return StoredStudy.unpack(name, tmp_path / "stored")


def record_look(study, stored, look):
    """Give `study` what the stored study was given at `look`."""
    if packets := stored.files(look, "packets"):
        sites = [path.stem for path in packets]
        centre.issue(study, sites=sites, sizes=stored.files(look, "sizes"))
        centre.look(study, packets, absent=read_json(stored.step(look) / "absent.json"))
    else:
        study.look(stored.files(look, "data"))
    return study.records()[-1]


def assert_same_exchange(path, made):
    """A request or packet is the stored one, but for the release that wrote it and the checksum over that."""
    stored, again = read_json(path), json.loads(made.to_bytes())
    for content in (stored, again):
        del content["seqval"], content["checksum"]
        if content.get("inputs"):
            content["inputs"] = without_account(content["inputs"])
    assert_same(stored, again, str(path))


def test_no_archive_is_lost():
    assert (len(NAMES), len(DISTRIBUTED), len(UNREVISED)) == (73, 7, 46)


@pytest.mark.parametrize("name", NAMES)
def test_it_verifies(stored):
    verification = stored.study.verify()
    assert (verification.looks, verification.problems) == (len(stored.looks), ())


@pytest.mark.parametrize("name", NAMES)
def test_it_continues_from_every_look(stored, tmp_path):
    originals = stored.study.records()
    assert originals[-1].result.finished
    for after in range(len(originals)):
        study = stored.as_it_stood(after, tmp_path / f"after-{after}")
        for original in originals[after:]:
            record = record_look(study, stored, original.look)
            for file, raw in original.files.items():
                lasting = LASTING.get(file, dict)
                place = f"Continued after look {after}, {file} of look {original.look}"
                assert_same(lasting(json.loads(raw)), lasting(json.loads(record.files[file])), place)
            made = without_account(json.loads(record.files["inputs.json"]))
            same_inputs = made == without_account(json.loads(original.files["inputs.json"]))
            if same_inputs and record.files["result.json"] == original.files["result.json"]:
                break  # The study is now the stored one to the last bit, and a later turn continues that.


@pytest.mark.parametrize("name", NAMES)
def test_its_reports_say_the_same(stored):
    for record in stored.study.records():
        documents = {"report.json": look_document(record)}
        if record.plan.sharing.mask:
            documents["releasable.json"] = releasable_document(record)
        paths = stored.files(record.look, "reports")
        assert {path.name for path in paths} == set(documents)
        for path in paths:
            assert_same(read_json(path), content_of(documents[path.name]), f"Look {record.look}, {path.name}")


@pytest.mark.parametrize("name", UNREVISED)
def test_monitor_agrees_on_data_that_were_never_revised(stored):
    last = stored.looks[-1]
    result = monitor(stored.study.plan, stored.files(last, "data"))
    both = stored.recorded(last, "result.json"), result.to_dict()
    assert_same(*map(with_lasting_warnings, both), "The result")


@pytest.mark.parametrize("name", DISTRIBUTED)
def test_the_centre_and_the_sites_exchange_the_same(stored, tmp_path):
    for look in stored.looks:
        study, data = stored.as_it_stood(look - 1, tmp_path / f"look-{look}"), stored.files(look, "data")
        request = centre.issue(study, sites=[path.stem for path in data])
        if sizes := stored.files(look, "sizes"):
            asked = stored.step(look) / "request-for-sizes.json"
            assert_same_exchange(asked, request)
            for people, size in zip(data, sizes, strict=True):
                assert_same_exchange(size, partner.answer(Request.read(asked), people))
            request = centre.issue(study, sizes=sizes)
        asked = centre.request_file(stored.study, look)
        assert_same_exchange(asked, request)
        for people, path in zip(data, stored.files(look, "packets"), strict=True):
            assert_same_exchange(path, partner.answer(Request.read(asked), people))
            document = packet_document(Packet.read(path), path.name, path.read_bytes())
            report = stored.step(look) / "packet-reports" / path.name
            assert_same(read_json(report), content_of(document), str(report))
