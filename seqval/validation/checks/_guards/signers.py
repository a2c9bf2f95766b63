"""Keys and certificates for trials, made afresh in the present folder. They need the `sign` extra."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Holder:
    """Someone with a key in NAME.key and a certificate in NAME.pem."""

    name: str
    key: Any
    certificate: Any

    @property
    def pem(self) -> str:
        """The certificate's file."""
        return f"{self.name}.pem"

    @property
    def options(self) -> tuple[str, ...]:
        """Those with which `seqval sign` signs as this holder."""
        return "--key", f"{self.name}.key", "--cert", self.pem

    @property
    def fingerprint(self) -> str:
        """The certificate's SHA-256."""
        from cryptography.hazmat.primitives.hashes import SHA256

        return str(self.certificate.fingerprint(SHA256()).hex())

    def pkcs12(self, passphrase: str, issuers: Sequence["Holder"] = ()) -> str:
        """Write NAME.p12, and return its name."""
        from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, NoEncryption, pkcs12

        lock = BestAvailableEncryption(passphrase.encode()) if passphrase else NoEncryption()
        chain = [issuer.certificate for issuer in issuers]
        path = Path(f"{self.name}.p12")
        path.write_bytes(pkcs12.serialize_key_and_certificates(None, self.key, self.certificate, chain, lock))
        return str(path)


def holder(
    name: str,
    issuer: Holder | None = None,
    *,
    authority: bool = False,
    days: tuple[int, int] = (-30, 365),
    rsa_bits: int = 0,
    signs: bool = True,
    common_name: str = "",
    extensions: Sequence[Any] = (),
) -> Holder:
    """A new key, on P-256 unless `rsa_bits` are given, and its certificate. `days` count from today."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec, rsa

    key = rsa.generate_private_key(65537, rsa_bits) if rsa_bits else ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name or f"Test {name}")])
    start, end = (datetime.now(UTC) + timedelta(days=n) for n in days)
    issued_by = issuer.certificate.subject if issuer else subject
    builder = x509.CertificateBuilder(
        issued_by, subject, key.public_key(), x509.random_serial_number(), start, end
    )
    uses = x509.KeyUsage(signs, False, not signs, False, False, authority, False, False, False)
    for extension in (x509.BasicConstraints(authority, None), uses, *extensions):
        builder = builder.add_extension(extension, critical=False)
    certificate = builder.sign(issuer.key if issuer else key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    Path(f"{name}.pem").write_bytes(certificate.public_bytes(pem))
    Path(f"{name}.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return Holder(name, key, certificate)
