"""The Ed25519 keys that sign checkpoints."""

import os
import re
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from domain.submission import RefusedError

_UNREADABLE = (ValueError, TypeError, UnsupportedAlgorithm)


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(100_000)
    except OSError as error:
        raise RefusedError(f"cannot read the key {path}: {error.strerror}") from error


def make_key(path: Path) -> None:
    """Readable by its owner alone, and never written over."""
    pem = Ed25519PrivateKey.generate().private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(pem)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise RefusedError(f"cannot make the key {path}: {error.strerror}") from error


def private_key(path: Path) -> Ed25519PrivateKey:
    try:
        key = serialization.load_pem_private_key(_content(path), password=None)
    except _UNREADABLE:
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise RefusedError(f"{path} is not an Ed25519 private key in PEM form without a password")
    return key


def public_hex(key: Ed25519PrivateKey) -> str:
    return key.public_key().public_bytes_raw().hex()


def trusted_key(given: str) -> str:
    """A public key as 64 hex digits: given as such, or in a file as such or as PEM."""
    content = given.encode() if re.fullmatch(r"[0-9a-fA-F]{64}", given) else _content(Path(given))
    if match := re.fullmatch(rb"(?:\xef\xbb\xbf)?\s*([0-9a-fA-F]{64})\s*", content):
        return match[1].decode().lower()
    try:
        key = serialization.load_pem_public_key(content)
    except _UNREADABLE:
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise RefusedError(f"--public-key: {given} is not an Ed25519 public key, as 64 hex digits or in PEM form")
    return key.public_bytes_raw().hex()
