"""What the operator allows to be fetched."""

from dataclasses import dataclass
from pathlib import Path

from hearline.errors import HearlineError

_LONGEST_TIMEOUT = 3600


class FetchPolicyError(HearlineError):
    """A setting of the policy cannot be used."""


class FetchFailure(Exception):
    """Why a document could not be had. The fetcher adds the URI."""


@dataclass(frozen=True, slots=True)
class FetchPolicy:
    timeout: float = 10.0
    """Seconds for everything: name look-up, connecting, redirects and the last byte."""
    max_timeout: float = 60.0
    """The most that a request may raise the timeout to."""
    max_bytes: int = 32 << 20
    """Of one document, after decompression."""
    max_redirects: int = 10
    cache_bytes: int = 128 << 20
    file_roots: tuple[Path, ...] = ()
    """The folders that file: URIs may name. With none, file: URIs are refused."""
    allowed_hosts: tuple[str, ...] | None = None
    """Names, *.domains, addresses or networks, each with an optional :port. None allows any host."""
    allow_link_local: bool = False
    """Cloud machines hand out their credentials on link-local addresses."""
    ca_file: Path | None = None
    """Certificates to trust beside the system's."""

    def __post_init__(self) -> None:
        for name in ("timeout", "max_timeout"):
            if not 0 < getattr(self, name) <= _LONGEST_TIMEOUT:
                raise FetchPolicyError(
                    f"the fetch setting {name} must be above 0 and at most {_LONGEST_TIMEOUT} s"
                )
        for name in ("max_bytes", "max_redirects", "cache_bytes"):
            if getattr(self, name) < 0:
                raise FetchPolicyError(f"the fetch setting {name} must not be negative")
        if any(
            root == Path() for root in self.file_roots
        ):  # an empty setting must not open the working folder
            raise FetchPolicyError(
                "the fetch setting file_roots has an empty name or '.': name the folder in full"
            )


def too_large(limit: int) -> FetchFailure:
    return FetchFailure(f"the document is larger than the limit of {limit:,} bytes")
