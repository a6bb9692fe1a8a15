"""How a plan stands against its lock. These are the fields of `prespecification` in results.json."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Change:
    """None stands for a key that is absent or at its default."""

    key: str
    before: str | None
    after: str | None

    def __str__(self) -> str:
        if self.before is None:
            return f"{self.key}: added as {self.after}"
        if self.after is None:
            return f"{self.key}: removed; it was {self.before}"
        return f"{self.key}: changed from {self.before} to {self.after}"


@dataclass(frozen=True)
class Locking:
    """The first lock, or an amendment with its reason and what it changed."""

    date: str
    meaning_sha256: str
    reason: str | None = None
    changes: tuple[Change, ...] = ()


@dataclass(frozen=True)
class LockStatus:
    status: Literal["unlocked", "unchanged", "changed"]
    meaning_sha256: str
    locks: tuple[Locking, ...] = ()
    deviations: tuple[Change, ...] = ()  # from the last lock
    post_hoc: tuple[str, ...] = ()

    def __str__(self) -> str:
        if not self.locks:
            return "The plan has not been locked."
        verb = "amended" if len(self.locks) > 1 else "locked"
        state = "has changed" if self.deviations else "is unchanged"
        return f"The plan {state} since it was {verb} on {self.locks[-1].date[:10]}."
