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
    """For all of a request's documents, from name look-up to the last byte."""
    max_timeout: float = 60.0
    """The most that Fetch-Timeout may ask for."""
    max_bytes: int = 32 << 20
    """Of one document, after decompression."""
    max_redirects: int = 10
    """For one document."""
    cache_bytes: int = 128 << 20
    """0 turns the cache off."""
    file_roots: tuple[Path, ...] = ()
    """The folders that `file:` URIs may name. With none, they are refused."""
    allowed_hosts: tuple[str, ...] | None = None
    """Names, `*.domains`, addresses or networks, perhaps with `:port`. Unset allows any; `[]` none."""
    allow_link_local: bool = False
    """Allow the addresses on which cloud machines hand out their credentials."""
    ca_file: Path | None = None
    """PEM certificates to trust beside the system's."""

    def __post_init__(self) -> None:
        for name in ("timeout", "max_timeout"):
            if not 0 < getattr(self, name) <= _LONGEST_TIMEOUT:
                raise FetchPolicyError(
                    f"the fetch setting {name} must be above 0 and at most {_LONGEST_TIMEOUT} s"
                )
        for name in ("max_bytes", "max_redirects", "cache_bytes"):
            if getattr(self, name) < 0:
                raise FetchPolicyError(f"the fetch setting {name} must not be negative")
        if Path() in self.file_roots:  # an empty setting must not open the working folder
            raise FetchPolicyError(
                "the fetch setting file_roots has an empty name or '.': name the folder in full"
            )


def too_large(limit: int) -> FetchFailure:
    return FetchFailure(f"the document is larger than the limit of {limit:,} bytes")
