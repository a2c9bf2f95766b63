"""The protocol, the declared scope, deviations, and who ran it where."""

import getpass
import io
import json
import platform
import subprocess
import sys
from dataclasses import replace

import pytest
from pypdf import PdfReader

from seqval.errors import ArgumentError
from seqval.report.pdf import render
from seqval.validation import bridge, environment, exports
from seqval.validation.catalogue import Catalogue, discover
from seqval.validation.document import validation_document
from seqval.validation.model import EXACT, Comparison, Context, Needs, R, Requirement
from seqval.validation.protocol import Protocol, Scope
from seqval.validation.protocol_document import protocol_document
from seqval.validation.running import Status, run_check
from tests.catalogues import LOOSE, REQUIREMENT, check, difference, disagrees, run
from tests.pdf import text_of

LISTINGS = Needs(published_code=True)
CATALOGUE = Catalogue((REQUIREMENT,), (check(),), tolerances=(LOOSE,))


@pytest.fixture(autouse=True)
def no_r(monkeypatch):
    monkeypatch.setattr(bridge, "r_problem", lambda: "Install R.")
    monkeypatch.delenv("SEQVAL_PUBLISHED_CODE", raising=False)


def first_page(validation):
    page = PdfReader(io.BytesIO(render(validation_document(validation)))).pages[0]
    return " ".join(page.extract_text().split())


def test_a_declared_scope_can_pass_and_page_1_says_what_was_left_out():
    parity = Requirement("SUM-2", "Sums equal the abacus's.", "The abacus")
    found = (check(), check(2, needs=LISTINGS, title="On the abacus", requirements=("SUM-1", "SUM-2")))
    given = {"requirements": (REQUIREMENT, parity), "differences": (difference(str, needs=LISTINGS),)}
    assert run(*found, **given).verdict == "incomplete"
    validation = run(*found, **given, scope=Scope.RECORDED)
    assert validation.verdict.exit_code == 0
    assert exports.to_dict(validation)["left_out"] == ["SUM-C2", "SUM-D1"]
    page = first_page(validation)
    for part in (
        "Validation passed, within a declared scope",
        "SUM-C2: On the abacus",
        "SUM-D1: Rounding",
        "nothing supports the requirement SUM-2",
        "Requirements met 1 of 2",
    ):
        assert part in page


def test_a_scope_excuses_nothing_but_the_listings(tmp_path):
    assert run(check(), check(2, needs=R), scope=Scope.RECORDED).verdict == "incomplete"
    assert run(check(), check(2, disagrees), scope=Scope.RECORDED).verdict == "failed"
    assert run(check(), only=["SUM"], scope=Scope.RECORDED).verdict == "incomplete"
    with pytest.raises(ArgumentError, match="leaves the listings out"):
        run(check(), published_code=tmp_path, scope=Scope.RECORDED)


def test_the_hash_moves_with_all_that_is_approved(monkeypatch):
    hashes = [
        Protocol(CATALOGUE).sha256,
        Protocol(CATALOGUE, Scope.RECORDED).sha256,
        Protocol(replace(CATALOGUE, tolerances=(replace(LOOSE, absolute=0.02),))).sha256,
        Protocol(replace(CATALOGUE, checks=(check(optional=True),))).sha256,
        Protocol(replace(CATALOGUE, requirements=(replace(REQUIREMENT, text="Sums are near."),))).sha256,
    ]
    edited = environment.tree_hashes() | {"reference": "0" * 64}
    monkeypatch.setattr(environment, "tree_hashes", lambda: edited)
    assert len({*hashes, Protocol(CATALOGUE).sha256}) == 6


def test_a_run_follows_the_approved_protocol_or_is_refused():
    digest = Protocol(CATALOGUE).sha256
    assert "No approved protocol was named" in first_page(run(check()))
    assert f"{digest} The operator gave this hash" in first_page(run(check(), approved=digest[:16].upper()))
    with pytest.raises(ArgumentError, match="write a new protocol"):
        run(check(), check(2), approved=digest)
    for mistake in ("", digest[:15], "validation/protocol.pdf"):
        with pytest.raises(ArgumentError, match="must be the hash"):
            run(check(), approved=mistake)


def test_the_protocol_lists_all_that_ships_and_runs_nothing():
    catalogue = discover()
    idle = replace(catalogue, checks=tuple(replace(c, run=pytest.fail) for c in catalogue.checks))
    text = text_of(render(protocol_document(Protocol(idle))))
    assert Protocol(catalogue).sha256 in text
    assert {"exact", "listing's fit", "last bit"} <= {tolerance.name for tolerance in catalogue.tolerances}
    items = (*catalogue.requirements, *catalogue.checks, *catalogue.differences)
    assert [item.id for item in items if f"{item.id} " not in text] == []
    assert [t.name for t in catalogue.tolerances if t.reason[:30].strip() not in text] == []


def test_deviations_are_those_found_and_those_stated():
    assert run(check()).deviations == ()
    unplanned = check(2, lambda context: [Comparison("the sum", 2, 2, EXACT)])
    validation = run(check(), unplanned, check(3, needs=R), deviations=["The power failed."])
    assert validation.deviations == (
        "SUM-C3 could not run.",
        "Tolerances were used that the protocol does not list: T2 (exact).",
        "The power failed.",
    )
    assert "3 The power failed." in text_of(render(validation_document(validation)))


def test_a_stated_operator_and_host_leave_no_trace_of_the_systems(monkeypatch):
    monkeypatch.setattr(getpass, "getuser", lambda: "account-7")
    monkeypatch.setattr(platform, "node", lambda: "machine-9")
    assert "account-7 (from the system) Host machine-9 (from the system)" in first_page(run(check()))
    validation = run(check(), operator="Quality unit", host="Server 2")
    written = text_of(render(validation_document(validation))) + json.dumps(exports.to_dict(validation))
    assert "Quality unit (as stated)" in written
    assert "account-7" not in written and "machine-9" not in written


def test_the_hash_is_the_same_without_the_r_extra():
    script = (
        "import sys; sys.modules.update(rpy2=None, pypdf=None)\n"
        "from seqval.validation import catalogue, protocol\n"
        "print(protocol.Protocol(catalogue.discover()).sha256)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == Protocol(discover()).sha256


def test_without_the_r_extra_a_check_that_reads_a_pdf_is_not_run(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypdf", None)
    (reading,) = [one for one in discover().checks if one.id == "PRINT-C3"]
    assert run_check(reading, Context()).status is Status.NOT_RUN
