"""What `seqval validate` cannot try of signatures: other programs, a terminal, the network and a failing disk."""

import os
import re
import select
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock

from seqval.report.pdf.signatures import PLACES
from seqval.study import storage
from seqval.validation.checks._guards.commands import command, refusal
from seqval.validation.checks._guards.signatures import document, record
from seqval.validation.checks._guards.signers import holder

pytestmark = pytest.mark.extras

MANUAL = Path(__file__).parents[2] / "docs" / "signatures.md"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SEQVAL_PASSPHRASE", raising=False)


def program(name, *arguments):
    if not shutil.which(name):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"Not run: {name} is not installed.")
    environment = os.environ | {"HOME": os.getcwd(), "TZ": "UTC", "LC_ALL": "C.UTF-8"}
    done = subprocess.run([name, *map(str, arguments)], capture_output=True, env=environment, check=False)
    assert done.returncode == 0 or (name == "pdfsig" and done.stdout), done.stderr
    return done.stdout


def pdfsig(path, label):
    """What poppler says of each signature. It leaves the certificates alone, so it uses no network."""
    return re.findall(rf"- {label}: (.*)", program("pdfsig", "-nocert", path).decode())


def sign(target, *options, meaning="approved"):
    reply = command("sign", target, *options, "--meaning", meaning)
    assert reply.code == 0, reply.err
    return reply


def test_poppler_confirms_the_signatures_and_sees_an_edit():
    record("a")
    copy = Path("a/signatures/look-02-report.pdf")
    said = sign("a", *holder("one", rsa_bits=2048).options).out + sign("a", *holder("two").options).out
    assert pdfsig(copy, "Signature Validation") == ["Signature is Valid."] * 2
    assert pdfsig(copy, "Signature Type") == ["ETSI.CAdES.detached"] * 2
    assert pdfsig(copy, "Signer Certificate Common Name") == ["Test one", "Test two"]
    assert [time[-8:] for time in pdfsig(copy, "Signing Time")] == re.findall(r"(\S+) UTC", said)
    assert program("pdfsig", "-nocert", copy).count(b"- Total document signed") == 1

    copy.write_bytes(copy.read_bytes().replace(b"look 2", b"look 3"))
    assert pdfsig(copy, "Signature Validation") == ["Digest Mismatch."] * 2


def test_the_signature_shows_and_the_report_looks_as_it_did():
    sign(document("v.pdf"), *holder("one").options)
    before, after = (program("pdftoppm", "-r", 50, "-l", 1, name) for name in ("v.pdf", "v-signed.pdf"))
    assert before == after
    shown, hidden = (
        program("pdftoppm", "-r", 50, "-f", 2, *option, "v-signed.pdf")
        for option in ([], ["-hide-annotations"])
    )
    assert shown != hidden
    assert b"Signed by Test one" in program("pdftotext", "-f", 2, "v-signed.pdf", "-")


def test_the_manuals_commands_run(monkeypatch):
    monkeypatch.setenv("SEQVAL_PASSPHRASE", "test only")
    blocks = re.findall(r"^```sh\n(.*?)^```", MANUAL.read_text(encoding="utf-8"), re.M | re.S)
    (name, *options), *commands = map(shlex.split, "".join(blocks).splitlines())
    program(name, *options, "-passout", "env:SEQVAL_PASSPHRASE")
    replies = [command(*words[1:]) for words in commands]
    assert [reply.err for reply in replies if reply.code] == []
    assert re.findall(r"Verified (\d) signature", "".join(reply.out for reply in replies)) == ["2", "1"]


def test_the_passphrase_is_asked_for_at_a_terminal_and_not_shown():
    pty = pytest.importorskip("pty")
    arguments = ["sign", document("v.pdf"), "--key", holder("one").pkcs12("test only"), "--meaning", "run"]
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with subprocess.Popen(
        [sys.executable, "-m", "seqval", *arguments], start_new_session=True, **streams
    ) as run:
        try:
            assert select.select([ours], [], [], 300)[0]
            assert os.read(ours, 1000) == b"Passphrase for one.p12: "
            os.write(ours, b"test only\n")
            assert run.wait(300) == 0
            said = os.read(ours, 1000)
        finally:
            run.kill()
            os.close(ours)
            os.close(theirs)
    assert b"signed by Test one" in said
    assert b"test only" not in said


def test_without_a_terminal_the_variable_is_named():
    said = refusal("sign", document("v.pdf"), "--key", holder("one").pkcs12("test only"), "--meaning", "run")
    assert said == "one.p12 needs a passphrase. Run this in a terminal, or set SEQVAL_PASSPHRASE."


def test_each_form_of_key_and_certificate():
    from cryptography.hazmat.primitives.serialization import Encoding

    root = holder("root", authority=True)
    branch = holder("branch", root, authority=True)
    one = holder("one", branch)
    Path("both.pem").write_bytes(
        b"".join(Path(name).read_bytes() for name in ("branch.pem", "one.key", "one.pem"))
    )
    Path("root.cer").write_bytes(root.certificate.public_bytes(Encoding.DER))
    keys = [("--key", one.pkcs12("", [branch])), ("--key", "both.pem"), (*one.options, "--cert", branch.pem)]
    for number, key in enumerate(keys):
        sign(document(f"{number}.pdf"), *key)
        assert command("verify", f"{number}-signed.pdf", "--trust", "root.cer").code == 0
    sign(document("v.pdf"), *one.options)  # nothing leads from it to the root
    assert command("verify", "v-signed.pdf", "--trust", "root.cer").code == 1
    assert command("verify", "v-signed.pdf", "--trust", "root.cer", "--trust", branch.pem).code == 0


def test_the_systems_certificates_are_not_trusted(monkeypatch):
    root = holder("root", authority=True)
    sign(document("v.pdf"), *holder("one", root).options)
    monkeypatch.setenv("SSL_CERT_FILE", str(Path(root.pem).resolve()))
    monkeypatch.setattr(
        "pyhanko_certvalidator.registry._system_trust_roots", lambda: pytest.fail("It was read.")
    )
    assert command("verify", "v-signed.pdf", "--trust", holder("other").pem).code == 1


def test_the_addresses_in_a_certificate_are_not_visited():
    from cryptography import x509

    with socket.create_server(("127.0.0.1", 0)) as ours:
        address = x509.UniformResourceIdentifier(f"http://127.0.0.1:{ours.getsockname()[1]}/")
        kinds = (x509.AuthorityInformationAccessOID.OCSP, x509.AuthorityInformationAccessOID.CA_ISSUERS)
        extensions = [
            x509.CRLDistributionPoints([x509.DistributionPoint([address], None, None, None)]),
            x509.AuthorityInformationAccess([x509.AccessDescription(kind, address) for kind in kinds]),
        ]
        root = holder("root", authority=True)
        sign(document("v.pdf"), *holder("one", root, extensions=extensions).options)
        assert command("verify", "v-signed.pdf", "--trust", root.pem).code == 0
        assert command("verify", "v-signed.pdf", "--trust", holder("other").pem).code == 1
        assert select.select([ours], [], [], 0)[0] == []


def test_a_name_stays_text():
    one = holder("one", common_name="Ž (試) %s\x1b[2J\nVerified")
    sign(document("v.pdf"), *one.options, meaning="prüft) \\ %(x)s")
    said = command("verify", "v-signed.pdf", "--trust", one.pem).out
    assert '%(x)s", signed by Ž (試) %s[U+001B][2J[U+000A]Verified on' in said
    assert '"prüft) ' in said


def test_a_full_page_takes_no_more(monkeypatch):
    monkeypatch.setattr("seqval.signing.copies.PLACES", PLACES[:2])
    one = holder("one")
    for meaning in ("reviewed", "approved"):
        sign(document("v.pdf"), *one.options, meaning=meaning)
    assert "no room for more" in refusal("sign", "v.pdf", *one.options, "--meaning", "one more")


def test_a_full_disk_or_another_signer_leaves_the_copy_as_it_was(monkeypatch):
    one = holder("one")
    sign(document("v.pdf"), *one.options)
    again = ("sign", "v.pdf", *one.options, "--meaning", "reviewed")
    with FileLock(".lock"):
        assert refusal(*again).startswith("Another process is working")

    def half(path, raw):
        path.write_bytes(raw[:100])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(storage, "write", half)
    assert refusal(*again).startswith("No space left on device")
