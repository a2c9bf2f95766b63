"""A fault in making or checking signatures must fail `seqval validate`, and a missing extra must not."""

import sys
from dataclasses import replace
from pkgutil import resolve_name

import pytest

from seqval.validation.catalogue import Catalogue
from seqval.validation.checks import signatures
from seqval.validation.checks._guards import signatures as trials
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.runner import validate
from seqval.validation.running import Status
from seqval.validation.summary import Verdict


def without_the_seal(right):
    return lambda pdf, *rest: right(replace(pdf, seal="0"), *rest)


# The fault: where it is planted, what makes its stand-in, the trials to run, and the name of one that must fail.
FAULTS = {
    "the seal is not signed": (
        "seqval.signing.records.Recorded.subject",
        without_the_seal,
        trials.moved_and_rebuilt,
        "a rebuilt chain:",
    ),
    "any certificate is trusted": (
        "seqval.signing.reading._status",
        lambda right: lambda embedded, trusted: right(embedded, [embedded.signer_cert]),
        trials.certificates,
        "only the stranger is trusted",
    ),
    "the first signer may replace a page": (
        "seqval.signing.additions._objects_stand",
        lambda right: lambda *_: True,
        trials.altered,
        "a page replaced with the first signature",
    ),
    "the box shows another meaning": (
        "seqval.report.pdf.signatures.stamp",
        lambda right: lambda meaning, *rest: right("Approved", *rest),
        trials.signed_in_turn,
        "the added page",
    ),
}


def validation_of(checks):
    return validate(catalogue=Catalogue(tuple(signatures.REQUIREMENTS), tuple(checks)))


@pytest.mark.extras
@pytest.mark.parametrize("fault", FAULTS)
def test_validate_fails(fault, monkeypatch):
    place, stand_in, source, name = FAULTS[fault]
    monkeypatch.setattr(place, stand_in(resolve_name(place)))
    check = replace(check_of("SIGN-C9", "The part that sees it", "SIGN-1", source), optional=True)
    validation = validation_of([signatures.CHECKS[0], check])
    assert validation.verdict is Verdict.FAILED
    (failure,) = validation.failures
    assert name in failure


def test_a_validation_without_the_extra_passes_and_says_what_did_not_run(monkeypatch):
    for name in {"pyhanko", "cryptography", *(name for name in sys.modules if name.startswith("pyhanko."))}:
        monkeypatch.setitem(sys.modules, name, None)
    validation = validation_of(signatures.CHECKS)
    assert validation.verdict is Verdict.PASSED
    assert [item.outcome.status for item in validation.checks] == [Status.PASSED, *[Status.NOT_RUN] * 2]
    assert "seqval[sign]" in validation.checks[1].outcome.reasons[0]
