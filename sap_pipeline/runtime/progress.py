"""How a run tells its caller what it is doing."""


class Progress:
    """Silent. The command line overrides these."""

    def stage(self, name: str) -> None:
        """A stage or analysis begins, and the one before it is done."""

    def advance(self, done: int, total: int) -> None:
        """A long stage has finished `done` of its `total` steps."""

    def say(self, message: str) -> None:
        """Something that the user should know before the run ends."""
