"""Progress in the terminal."""

import time
from types import TracebackType

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as Bar

from sap_pipeline.runtime.progress import Progress

_QUIET_SECONDS = 15  # between lines of progress where there is no live display


class TerminalProgress(Progress):
    """A line for each finished stage on standard error, and a bar with the time left for long ones."""

    def __init__(self) -> None:
        self.console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        columns = (TextColumn("  {task.description}", markup=False), BarColumn(), TimeRemainingColumn())
        self.bar = Bar(*columns, console=self.console, transient=True, disable=not self.console.is_terminal)
        self.task = self.bar.add_task("", total=None)
        self.name = ""
        self.started = self.spoke = time.perf_counter()

    def __enter__(self) -> "TerminalProgress":
        self.bar.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        if kind is None:
            self.stage("")
        if self.console.is_terminal:
            self.bar.stop()

    def stage(self, name: str) -> None:
        now = time.perf_counter()
        if self.name:
            self.console.print(f"  {self.name:<44} {now - self.started:5.1f} s")
        self.name, self.started, self.spoke = name, now, now
        self.bar.remove_task(self.task)
        self.task = self.bar.add_task(name, total=None)

    def advance(self, done: int, total: int) -> None:
        self.bar.update(self.task, completed=done, total=total)
        now = time.perf_counter()
        if not self.console.is_terminal and 0 < done < total and now - self.spoke > _QUIET_SECONDS:
            self.spoke = now
            self.say(f"{self.name}: {done / total:.0%}, about {(now - self.started) * (total / done - 1):.0f} s left")

    def say(self, message: str) -> None:
        self.console.print(f"  {message}")
