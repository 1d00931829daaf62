"""A hub's own certificate authority, and the certificates that it gives to the broker and the services."""

import ipaddress
import re
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from hubloop.errors import InputError

AUTHORITY_DAYS = 20 * 365
# The longest that Apple's systems accept from a private authority.
SERVER_DAYS = 825
_USES = (
    *("digital_signature", "content_commitment", "key_encipherment", "data_encipherment", "key_agreement"),
    *("key_cert_sign", "crl_sign", "encipher_only", "decipher_only"),
)


@dataclass(frozen=True)
class Pair:
    """Both as PEM."""

    certificate: str
    key: str = field(repr=False)


def new_authority() -> Pair:
    key, name = ec.generate_private_key(ec.SECP256R1()), _name(f"hubloop authority {secrets.token_hex(4)}")
    draft = _draft(name, key, AUTHORITY_DAYS, "key_cert_sign", "crl_sign").issuer_name(name)
    return _pair(draft.add_extension(x509.BasicConstraints(True, 0), True).sign(key, hashes.SHA256()), key)


def issue(authority: Pair, name: str, hosts: Iterable[str]) -> Pair:
    """For a server that `hosts` name, which can also show it as a client."""
    try:
        issuer = x509.load_pem_x509_certificate(authority.certificate.encode())
        signer = serialization.load_pem_private_key(authority.key.encode(), None)
    except (ValueError, TypeError) as error:
        raise InputError("The authority's certificate or key is damaged. Restore it from a copy.") from error
    assert isinstance(signer, ec.EllipticCurvePrivateKey)
    key = ec.generate_private_key(ec.SECP256R1())
    purposes = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    draft = (
        _draft(_name(name), key, SERVER_DAYS, "digital_signature")
        .issuer_name(issuer.subject)
        .add_extension(x509.BasicConstraints(False, None), True)
        .add_extension(x509.ExtendedKeyUsage(purposes), False)
        .add_extension(x509.SubjectAlternativeName(map(host_name, dict.fromkeys(hosts))), False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False)
    )
    return _pair(draft.sign(signer, hashes.SHA256()), key)


def host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        if not re.fullmatch(r"[A-Za-z0-9-]{1,63}(\.[A-Za-z0-9-]{1,63})*", host):
            raise InputError(f"--host {host}: give a host name or an IP address, without a port.") from None
        return x509.DNSName(host)


def _name(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text)])


def _draft(name: x509.Name, key: ec.EllipticCurvePrivateKey, days: int, *uses: str) -> x509.CertificateBuilder:
    # A day early, for devices whose clocks are behind.
    start = datetime.now(UTC) - timedelta(days=1)
    return (
        x509.CertificateBuilder()
        .subject_name(name)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + timedelta(days=days, seconds=-1))
        .add_extension(x509.KeyUsage(**{use: use in uses for use in _USES}), True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
    )


def _pair(certificate: x509.Certificate, key: ec.EllipticCurvePrivateKey) -> Pair:
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return Pair(certificate.public_bytes(pem).decode(), private.decode())
