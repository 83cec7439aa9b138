"""Random numbers that nobody can predict without the seed, and anybody can replay with it.

Stored trials depend on every byte of this: it must never change.
"""

import hashlib
import hmac


def uniform(seed: bytes, sequence: int, purpose: str) -> float:
    """The first 53 bits of HMAC-SHA-256(seed, "SEQUENCE:PURPOSE"), as a fraction in [0, 1)."""
    digest = hmac.digest(seed, f"{sequence}:{purpose}".encode(), "sha256")
    return (int.from_bytes(digest[:8]) >> 11) / 2**53


def seed_hash(seed: bytes) -> str:
    return hashlib.sha256(seed).hexdigest()
