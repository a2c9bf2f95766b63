"""Keys and certificates: reading them, and deciding whether one may sign."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from asn1crypto import pkcs12 as asn1_pkcs12
from asn1crypto.keys import PrivateKeyInfo
from asn1crypto.x509 import Certificate
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, pkcs12
from pyhanko.sign.signers import SimpleSigner
from pyhanko_certvalidator.registry import SimpleCertificateStore

from seqval.signing import model
from seqval.signing.extra import SigningError
from seqval.signing.model import clock, plain

_RSA_BITS = 2048
_CURVES = ("secp256r1", "secp384r1", "secp521r1")  # those that PDF readers know
_SIGNING_USES = {"digital_signature", "non_repudiation"}


def load_certificates(paths: Sequence[Path]) -> list[Certificate]:
    """Every certificate in these PEM or DER files."""
    return [_converted(one) for path in paths for one in _certificates(path)]


def load_signer(key: Path, certificates: Sequence[Path], passphrase: Callable[[], str]) -> SimpleSigner:
    """The signer whose key is in a PKCS#12 or PEM file. `passphrase` is called only if the file needs one."""
    private, held = _open_key(key, passphrase)
    held += [one for path in certificates for one in _certificates(path)]
    if not held:
        raise SigningError(f"{key} holds no certificate. Give the key's certificate with --cert.")
    own = [one for one in held if one.public_key() == private.public_key()]
    if not own:
        raise SigningError(f"No certificate given belongs to the key in {key}. Give its own with --cert.")
    certificate = _converted(max(own, key=lambda one: one.not_valid_after_utc))  # it may have been renewed
    if reason := unfit(certificate, model.now()):
        raise SigningError(f"{name_of(certificate.subject)} cannot sign with {key}: {reason}. Get a new one.")
    raw = private.private_bytes(Encoding.DER, PrivateFormat.PKCS8, serialization.NoEncryption())
    issuers = SimpleCertificateStore.from_certs([_converted(one) for one in held if one not in own])
    return SimpleSigner(certificate, PrivateKeyInfo.load(raw), issuers)


def unfit(certificate: Certificate, time: datetime) -> str:
    """Why a certificate cannot sign at `time`, whoever issued it; empty if it can."""
    if not in_force(certificate, time):
        start, end = clock(certificate.not_valid_before), clock(certificate.not_valid_after)
        return f"the certificate is valid only from {start} to {end}"
    uses, key = certificate.key_usage_value, certificate.public_key
    if uses is not None and not _SIGNING_USES & uses.native:
        return "the certificate was not issued for signing"
    strong_rsa = key.algorithm == "rsa" and key.bit_size >= _RSA_BITS
    if not (strong_rsa or (key.algorithm == "ec" and key.curve[1] in _CURVES)):
        return f"the certificate's key is neither RSA of {_RSA_BITS} bits or more, nor P-256, P-384 or P-521"
    return ""


def in_force(certificate: Certificate, time: datetime) -> bool:
    """Whether `time` is within the certificate's dates."""
    return bool(certificate.not_valid_before <= time <= certificate.not_valid_after)


def name_of(name: Any) -> str:
    """The common name of a certificate's subject or issuer, or else its whole name."""
    common = name.native.get("common_name")
    return plain(common if isinstance(common, str) else name.human_friendly)


def _certificates(path: Path) -> list[x509.Certificate]:
    raw = path.read_bytes()
    try:
        if b"-----BEGIN" in raw:
            return x509.load_pem_x509_certificates(raw)
        return [x509.load_der_x509_certificate(raw)]
    except (ValueError, x509.InvalidVersion):
        raise SigningError(
            f"{path} holds no certificate that can be read. Give a certificate in PEM or DER form, such as a "
            ".pem, .crt or .cer file, and not a key."
        ) from None


def _open_key(path: Path, passphrase: Callable[[], str]) -> tuple[Any, list[x509.Certificate]]:
    """The private key in a file, and the certificates that are with it."""
    raw = path.read_bytes()
    is_pem = b"PRIVATE KEY-----" in raw

    def opened(secret: bytes | None) -> tuple[Any, list[x509.Certificate]] | None:
        try:
            if is_pem:
                private = serialization.load_pem_private_key(raw, secret)
                return private, _certificates(path) if b"BEGIN CERTIFICATE" in raw else []
            key, own, others = pkcs12.load_key_and_certificates(raw, secret)
            return key, [one for one in (own, *others) if one]
        except (ValueError, TypeError, UnsupportedAlgorithm):
            return None

    found = opened(None)
    if not found and (b"ENCRYPTED" in raw if is_pem else _is_pkcs12(raw)):
        found = opened(passphrase().encode(errors="surrogateescape"))
        if not found:
            raise SigningError(f"The passphrase does not open {path}. Check it, and try again.")
    if not found or found[0] is None:
        raise SigningError(
            f"{path} holds no private key that can be read. Give a PKCS#12 file (.p12 or .pfx), or a PEM key."
        )
    return found


def _is_pkcs12(raw: bytes) -> bool:
    try:
        return bool(asn1_pkcs12.Pfx.load(raw)["version"].native == "v3")
    except (ValueError, TypeError):
        return False


def _converted(certificate: x509.Certificate) -> Certificate:
    """As pyHanko takes it."""
    return Certificate.load(certificate.public_bytes(Encoding.DER))
