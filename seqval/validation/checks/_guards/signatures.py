"""Trials of `seqval sign` and `seqval verify --trust`, on a synthetic study and certificates made in the run."""

import hashlib
import io
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime, timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest.mock import patch

from seqval.content import Document, Section, Text
from seqval.report.pdf import render
from seqval.signing import extra, model
from seqval.study.ledger import Study
from seqval.study.storage import encode
from seqval.validation.checks._guards.commands import command, refusal
from seqval.validation.checks._guards.ledger import BINOMIAL, counts, study_of
from seqval.validation.checks._guards.packets import digest, read_json
from seqval.validation.checks._guards.signers import Holder, holder
from seqval.validation.checks._guards.trials import Trial
from seqval.validation.model import NotRun

_WHOLE = "Verified 2 looks: nothing was altered, and every result recomputes."
_CLOSING = "Times are from the signers' own clocks, and revocation was not checked."
_UNTRUSTED = "is not one that you trust, nor validly issued by an authority that you trust."
_ADDED = "had something other than a signature added after it was signed."
_DIFFERS = "differs from the PDF that it names by more than the page of signatures."
_FIRST, _SECOND = (f"a/signatures/look-0{look}-report.pdf" for look in (1, 2))


def _need_the_extra() -> None:
    try:
        extra.require("")
    except extra.SigningError:
        raise NotRun("Install seqval's sign extra: pip install 'seqval[sign]'.") from None


def record(name: str, settings: dict[str, Any] | None = None, rows: str = "1 5 5; 2 6 4") -> None:
    """A study of two looks, with its PDFs."""
    study_of(name, BINOMIAL | (settings or {}))
    command("look", name, counts(rows), "--through", 2)


def document(name: str, kind: str = "Validation report", text: str = "Validation failed.") -> str:
    """Write a short PDF that stands in for the validation's own."""
    Path(name).write_bytes(render(Document("A test", [Section("Verdict", [Text(text)])], kind=kind)))
    return name


def at(days: float) -> AbstractContextManager[Any]:
    """Set the clock of signing and checking this many days ahead."""
    return patch.object(model, "now", return_value=model.now() + timedelta(days=days))


def _sign(target: str, who: Holder, *options: object, meaning: str = "approved") -> None:
    reply = command("sign", target, *who.options, "--meaning", meaning, *options)
    if reply.code:
        raise extra.SigningError(reply.err)


def _not_signed(*arguments: object) -> str:
    """The message with which `seqval sign` refuses, without its lines of progress."""
    return re.sub(r"\[no error\] ((Recomputing|Checking).*\n)+Error: ", "", refusal("sign", *arguments))


def _verified(name: str, target: str, trusted: list[Holder], code: int, *lines: str) -> Trial:
    reply = command("verify", target, *(["--trust", *(who.pem for who in trusted)] if trusted else []))
    return name, [f"exit code {code}", *lines], [f"exit code {reply.code}", *reply.out.splitlines()]


def _fails(name: str, target: str, trusted: list[Holder], *problems: str) -> Trial:
    heading = f"Verification failed: {len(problems)} problem…"
    return _verified(name, target, trusted, 1, heading, *(f"  {problem}" for problem in problems))


@contextmanager
def _restored() -> Iterator[None]:
    """Put the study `a` back afterwards."""
    shutil.copytree("a", "kept")
    yield
    shutil.rmtree("a")
    Path("kept").rename("a")


def _files(folder: str) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def unchecked() -> Iterator[Trial]:
    """Without --trust or without the extra, no signature passes."""
    record("a")
    yield _verified("no signed copy", "a", [], 0, _WHOLE)
    Path("a/signatures").mkdir()
    shutil.copy("a/looks/02/report.pdf", _SECOND)
    note = "The signatures were not checked. a/signatures holds 1 PDF; to check, give --trust."
    yield _verified("no --trust", "a", [], 0, _WHOLE, note)
    no_trust = "The signatures were not checked. Give the certificates that you trust, with --trust."
    yield "one PDF, no --trust", [no_trust], [refusal("verify", _SECOND)]
    forgotten = "Give one study or PDF. If x.pem is a certificate, put --trust before it."
    yield "--trust forgotten", [forgotten], [refusal("verify", "a", "x.pem")]
    missing = ', because seqval\'s sign extra is missing. Install it with: pip install "seqval[sign]"'
    with _without_pyhanko():
        yield _verified("no extra, no --trust", "a", [], 0, _WHOLE, note)
        for target in ("a", _SECOND):
            said = refusal("verify", target, "--trust", "x.pem")
            yield f"no extra, {target}", [f"The signatures were not checked{missing}"], [said]
        said = refusal("sign", "a", "--key", "x.key", "--meaning", "approved")
        yield "no extra, sign", [f"Nothing was signed{missing}"], [said]


@contextmanager
def _without_pyhanko() -> Iterator[None]:
    name = "pyhanko.sign.validation"
    held, sys.modules[name] = sys.modules.get(name), None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[name]
        if held:
            sys.modules[name] = held


def signed_in_turn() -> Iterator[Trial]:
    """Two people sign a look: what is printed, stored and drawn on the page."""
    _need_the_extra()
    record("a", {"title": "A study", "sharing.mask": 5})
    authority = holder("authority", authority=True)
    reviewer, approver = holder("reviewer", authority, rsa_bits=2048), holder("approver")
    none = "There is no signature to check: a/signatures holds no signed copy."
    yield _fails("nobody has signed", "a", [authority], none)

    before, time = _files("a/looks"), model.now()
    when = time.strftime("%Y-%m-%d %H:%M:%S UTC")
    with patch.object(model, "now", return_value=time), patch.dict(os.environ, SEQVAL_PASSPHRASE="test only"):
        reply = command("sign", "a", "--key", reviewer.pkcs12("test only"), "--meaning", "reviewed")
        _sign("a", approver)
        _sign("a", approver, "--releasable", meaning="released")
    title = "A study: Sequential surveillance report, look 2"
    due = [f'{title}: "reviewed", signed by Test reviewer on {when}.', f"  {_SECOND}"]
    yield "seqval sign", due, reply.out.splitlines()
    yield "the looks are as they were", ["True"], [str(_files("a/looks") == before)]
    original = Path("a/looks/02/report.pdf").read_bytes()
    yield (
        "the copy starts with the original",
        ["True"],
        [str(Path(_SECOND).read_bytes().startswith(original))],
    )

    def line(report: str, meaning: str, who: Holder, issuer: str) -> list[str]:
        return [
            f'Look 2\'s {report}: "{meaning}", signed by Test {who.name} on {when}.',
            f"  Certificate {who.fingerprint[:16]}, issued by Test {issuer}.",
        ]

    lines = [
        *line("report", "reviewed", reviewer, "authority"),
        *line("report", "approved", approver, "approver"),
        *line("releasable report", "released", approver, "approver"),
        "No valid signature is on look 1.",
        f"Verified 3 signatures. {_CLOSING}",
    ]
    yield _verified("by the authority", "a", [authority, approver], 0, _WHOLE, *lines)
    yield _verified("by each person", "a", [reviewer, approver], 0, _WHOLE, *lines)

    manifest = read_json("a/looks/02/record.json")
    facts = [
        f"Document {title}",
        f"Unsigned PDF (SHA-256) {hashlib.sha256(original).hexdigest()}",
        f"Record (SHA-256) {manifest['id']}",
        f"Seal (SHA-256) {manifest['seal']}",
    ]
    boxes = [
        f"{meaning} {when} Signed by Test {who.name} Certificate {who.fingerprint}, issued by Test {issuer}"
        for meaning, who, issuer in (("Reviewed", reviewer, "authority"), ("Approved", approver, "approver"))
    ]
    *pages, sheet = _pages(Path(_SECOND).read_bytes())
    yield "the report's pages", ["True"], [str(pages == _pages(original))]
    yield "the added page", [f"Electronic signatures … {' '.join(facts)} A printed page …", *boxes], sheet
    released = Path("a/signatures/look-02-releasable.pdf").read_bytes()
    shown = " ".join(_pages(released)[-1]).encode() + released
    hashes = [name for name in ("id", "seal") if manifest[name][:16].encode() in shown]
    yield "the releasable copy gives no hash of the counts", [], hashes


def _pages(pdf: bytes) -> list[list[str]]:
    """Each page's text, and then that of each signature's box on it, as pypdf reads them."""
    if not find_spec("pypdf"):
        raise NotRun("Install pypdf, which reads PDFs back: pip install 'seqval[r]'.")
    from pypdf import PdfReader

    pages = []
    for page in PdfReader(io.BytesIO(pdf)).pages:
        marks = [mark.get_object() for mark in page.get("/Annots", ())]
        boxes = [
            page.extract_xform_text(mark["/AP"]["/N"]) for mark in marks if mark["/Subtype"] == "/Widget"
        ]
        pages.append([" ".join(text.split()) for text in (page.extract_text(), *boxes)])
    return pages


def moved_and_rebuilt() -> Iterator[Trial]:
    """Signed copies under another look or study, and chains that were changed after signing."""
    _need_the_extra()
    signer = holder("signer")
    record("a", {"sharing.mask": 5})
    record("b", rows="1 5 5; 2 7 3")
    _sign("a", signer, "--look", 1)
    with _restored():
        Path(_FIRST).rename(_SECOND)
        another = "is not a signed copy of look 2's report: it is of another look or study, or the look was …"
        yield _fails("under another look", "a", [signer], f"{_SECOND} {another}")
        Path(_SECOND).rename("a/signatures/look-03-report.pdf")
        unknown = "is not named for a recorded PDF: …, or its look was removed."
        yield _fails("under no look", "a", [signer], f"a/signatures/look-03-report.pdf {unknown}")
    Path(_FIRST).unlink()
    _sign("a", signer)
    shutil.copytree("a/signatures", "b/signatures")
    yield _fails("under another study", "b", [signer], f"b/signatures/look-02-report.pdf {another}")

    _sign("a", signer, "--releasable")
    release, salt = (f"a/signatures/look-02-releasable.{kind}" for kind in ("pdf", "json"))
    rebuilt = "names another record or seal than look 2's …report has now: …, or the chain was rebuilt …"
    with _restored():
        _redate_look_1()
        yield _verified("a rebuilt chain passes by itself", "a", [], 0, _WHOLE, "The signatures were not …")
        yield _fails("a rebuilt chain", "a", [signer], f"{release} {rebuilt}", f"{_SECOND} {rebuilt}")
        said = _not_signed("a", *signer.options, "--meaning", "read", "--look", 1)
        yield "and is not signed", ["Nothing was signed, because a does not verify.\n…\n…"], [said]
    with _restored():
        Path(salt).unlink()
        Path(_SECOND).unlink()
        yield _fails(
            "the salt removed", "a", [signer], f"{salt} is missing or damaged, so no signed copy of …"
        )
    with _restored():
        shutil.rmtree("a/looks/02")
        broken = "The signatures were not checked, because the chain of looks is broken."
        yield _fails("a look removed", "a", [signer], "a/looks/02 is missing, …", broken)


def voided() -> Iterator[Trial]:
    """A signed look that is voided, and then recorded and signed again."""
    _need_the_extra()
    signer = holder("signer")
    record("a")
    _sign("a", signer)
    Study("a").void("The wrong file")
    journal, certificate = "The journal was verified too: the void of look 2.", "  Certificate …"
    old = [journal, 'Voided look 2\'s report: "approved", signed by Test signer on … UTC.', certificate]
    one = f"Verified 1 signature. {_CLOSING}"
    yield _verified(
        "voided", "a", [signer], 0, "Verified 1 look: …", *old, "No valid signature is on look 1.", one
    )
    said = _not_signed("a", *signer.options, "--meaning", "read", "--look", 2)
    yield "and not signed again", ["Look 2 is not recorded, or was voided. The latest is look 1."], [said]
    command("look", "a", "data.csv")
    neither = "No valid signature is on looks 1 and 2."
    yield _verified("recorded again", "a", [signer], 0, _WHOLE, *old, neither, one)
    again = "a/signatures/look-02-attempt-2-report.pdf"
    with _restored():
        Path(_SECOND).rename(again)
        yield _fails(
            "the old signature moved", "a", [signer], f"{again} is not a signed copy of look 2's report: …"
        )
    _sign("a", signer, meaning="reviewed")
    new = ['Look 2\'s report: "reviewed", signed by Test signer on … UTC.', certificate]
    rest = ["No valid signature is on look 1.", f"Verified 2 signatures. {_CLOSING}"]
    yield _verified("signed again", "a", [signer], 0, _WHOLE, journal, *old[1:], *new, *rest)


def _redate_look_1() -> None:
    """Change when look 1 was recorded, and seal the chain again. No id or PDF changes."""
    seal = None
    for look in (1, 2):
        path = Path(f"a/looks/0{look}/record.json")
        manifest = read_json(path) | {"previous_seal": seal}
        if look == 1:
            manifest["recorded_at"] = datetime(2005, 9, 6, tzinfo=UTC).isoformat()
        del manifest["seal"]
        seal = digest(manifest)
        path.write_bytes(encode(manifest | {"seal": seal}))
    Path("a/head.json").write_bytes(encode(read_json("a/head.json") | {"seal": seal}))


def certificates() -> Iterator[Trial]:
    """Certificates that are trusted and not, in date and not."""
    _need_the_extra()
    authority = holder("authority", authority=True)
    signer, stranger = holder("signer", authority, days=(-30, 10)), holder("stranger")
    namesake = holder("namesake", common_name="Test signer")
    other_authority = holder("other", authority=True, common_name="Test authority")
    _sign(document("v.pdf"), signer)
    copy, signature = "v-signed.pdf", '"approved", signed by Test signer on … UTC'
    sha256 = hashlib.sha256(Path("v.pdf").read_bytes()).hexdigest()
    facts = ["Document: A test: Validation report", f"Unsigned PDF (SHA-256): {sha256}"]
    valid = [
        *facts,
        f"{copy}: {signature}.",
        f"  Certificate {signer.fingerprint[:16]}, issued by Test authority.",
    ]
    closing = f"Verified 1 signature. {_CLOSING}"

    def rejected(name: str, who: Holder, reason: str) -> Trial:
        problem = f'  {copy}: "approved", signed by … UTC, is not accepted: {reason}'
        return _verified(name, copy, [who], 1, *facts, "Verification failed: 1 problem.", problem)

    yield _verified("trusted", copy, [authority], 0, *valid, closing)
    for who in (stranger, namesake, other_authority):
        yield rejected(f"only the {who.name} is trusted", who, f"the certificate (…) {_UNTRUSTED}")
    with at(9):
        yield _verified("not yet expired", copy, [authority], 0, *valid, closing)
    expired = "  It expired on … UTC. Only the signer's clock shows that the signature came before that."
    for days in (11, 1_100):
        with at(days):
            yield _verified(f"{days} days later", copy, [authority], 0, *valid, expired, closing)
    with at(-0.9):
        yield _verified("a clock that is a little behind", copy, [signer], 0, *valid, closing)
    with at(-1.1):
        yield rejected("signed in the future", signer, "its time is in the future, by this machine's clock.")

    Path(copy).unlink()
    with at(11), patch("seqval.signing.keys.unfit", return_value=""):  # as another program might sign
        _sign("v.pdf", signer)
    with at(12):
        for who in (authority, signer):
            yield rejected(
                f"signed too late, {who.name}", who, "the certificate is valid only from … to … UTC."
            )
    Path(copy).unlink()
    _sign("v.pdf", holder("deputy", stranger))
    yield rejected("issued by a trusted person", stranger, f"the certificate (…) {_UNTRUSTED}")


def altered() -> Iterator[Trial]:
    """A signed PDF changed after, between and before its signatures."""
    _need_the_extra()
    from pyhanko.pdf_utils import generic

    from seqval.signing import keys, writing

    who = holder("signer")
    signer = keys.load_signer(Path("signer.key"), [Path(who.pem)], str)
    _sign(document("v.pdf"), who)
    original, signed = Path("v.pdf").read_bytes(), Path("v-signed.pdf").read_bytes()
    subject = model.Subject(title="A", sha256=hashlib.sha256(original).hexdigest(), length=len(original))

    def changed(name: str, raw: bytes, problem: str) -> Trial:
        Path("x.pdf").write_bytes(raw)
        return _fails(name, "x.pdf", [who], f"x.pdf {problem}")

    def blank_page(writer: Any) -> None:
        contents = writer.root["/Pages"]["/Kids"][0].get_object().raw_get("/Contents")
        writer.objects[0, contents.idnum] = generic.StreamObject(stream_data=b"")

    def drop_page(writer: Any) -> None:
        pages = writer.root["/Pages"]
        del pages["/Kids"][0]
        pages["/Count"] = generic.NumberObject(pages["/Count"] - 1)

    def signed_after(writer: Any, change: Callable[[Any], None]) -> bytes:
        change(writer)
        return writing.sign(writer, signer, "reviewed", model.now())

    yield changed("unsigned", original, "has no signature.")
    yield changed(
        "cut short", signed[:-200], "cannot be read as a signed PDF: it is damaged, or of another kind."
    )
    for old, new in ((b"A test", b"B test"), (b"(approved)", b"(rejected)")):
        yield changed(f"{old.decode()} edited", signed.replace(old, new), "was altered after it was signed.")
    redated = re.sub(rb"/M \(D(:|\\072)2", rb"/M (D\g<1>3", signed)
    yield changed("the time edited", redated, "was altered after it was signed.")
    yield changed("a line end added", signed + b"\n", _ADDED)
    writer, stream = writing.resume(signed), io.BytesIO()
    blank_page(writer)
    writer.write(stream)
    yield changed("a page replaced afterwards", stream.getvalue(), _ADDED)
    yield changed("and then signed again", signed_after(writing.resume(signed), blank_page), _ADDED)
    for how, change in (("replaced", blank_page), ("dropped", drop_page)):
        first = signed_after(writing.start(original, subject), change)
        yield changed(f"a page {how} with the first signature", first, _DIFFERS)
    other = Path(document("other.pdf", text="Validation passed.")).read_bytes()
    yield changed("another PDF named", signed_after(writing.start(other, subject), lambda _: None), _DIFFERS)
    with patch("seqval.report.pdf.signatures.PLACES", [(48, 600, 564, 644)] * 2):
        covering = signed_after(writing.resume(signed), lambda _: None)
    yield changed("a box over the text", covering, _DIFFERS)
    foreign = signed_after(writing.resume(original), lambda _: None)
    yield changed("signed by another program", foreign, "was not signed with `seqval sign`, so it does not …")


def refusals() -> Iterator[Trial]:
    """What `seqval sign` refuses."""
    _need_the_extra()
    signer, other = holder("signer"), holder("other")
    record("a")
    study_of("empty", BINOMIAL)
    study_of("bare", BINOMIAL).look("data.csv")

    def refused(message: str, target: str, *options: object, key: tuple[str, ...] = signer.options) -> Trial:
        said = _not_signed(target, *key, "--meaning", "approved", *options)
        return message[:40], [message], [said]

    yield refused("empty has no look to sign: none is recorded, or each was voided.", "empty")
    yield refused("Look 1 was recorded without a PDF, so there is nothing to sign.", "bare")
    yield refused("Look 3 is not recorded, or was voided. The latest is look 2.", "a", "--look", 3)
    yield refused(
        "Look 2 has no releasable report. Only a plan with sharing.mask makes one.", "a", "--releasable"
    )
    for meaning in (" ", "two\nlines", "x" * 61):
        yield refused(
            "--meaning is …, but must be one line of 1 to 60 characters, …", "a", "--meaning", meaning
        )
    with _restored():
        Path("a/looks/01/result.json").write_text("{}")
        yield refused("Nothing was signed, because a does not verify.\n  a/looks/01/result.json was …", "a")
    with at(-1.1):
        yield refused("The signature would not be accepted: its time is before the look was recorded, …", "a")

    keys = {
        "signer.key holds no certificate. Give the key's certificate with --cert.": ("--key", "signer.key"),
        "No certificate given belongs to the key in signer.key. …": (
            "--key",
            "signer.key",
            "--cert",
            other.pem,
        ),
        "signer.pem holds no private key that can be read. …": ("--key", signer.pem),
        "other.key holds no certificate that can be read. …": ("--key", "signer.key", "--cert", "other.key"),
        "The passphrase does not open signer.p12. Check it, and try again.": (
            "--key",
            signer.pkcs12("right"),
        ),
        "Test old cannot sign with old.key: the certificate is valid only …": holder(
            "old", days=(-9, -1)
        ).options,
        "Test new cannot sign with new.key: the certificate is valid only …": holder(
            "new", days=(1, 9)
        ).options,
        "…: the certificate was not issued for signing. Get a new one.": holder("mail", signs=False).options,
        "…: the certificate's key is neither RSA of 2048 bits or more, …": holder(
            "weak", rsa_bits=1024
        ).options,
    }
    with patch.dict(os.environ, SEQVAL_PASSPHRASE="wrong"):
        yield from [refused(message, "a", key=key) for message, key in keys.items()]

    not_ours = (
        "is not a validation's report or protocol as seqval wrote it. To sign a look, name its study: …"
    )
    yield refused(f"a/looks/01/report.pdf {not_ours}", "a/looks/01/report.pdf")
    yield refused(
        "--look and --releasable go with a study's folder, not with a PDF.", document("v.pdf"), "--look", 1
    )
    _sign("v.pdf", signer)
    yield refused(
        'v-signed.pdf already has this signature: "approved", signed by Test signer on …', "v-signed.pdf"
    )
    document("v.pdf", text="Another run.")
    yield refused("v-signed.pdf is a signed copy of another document, such as an earlier run's. …", "v.pdf")
    said = command("verify", "v-signed.pdf", "--trust", signer.pem).out.splitlines()[-2]
    yield (
        "another run beside it",
        ["v.pdf is not the document that was signed. It may be of another run."],
        [said],
    )
