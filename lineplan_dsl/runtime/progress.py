"""How work under way is reported. Drivers call these hooks and never print."""


class Progress:
    """Ignores every event; the command line overrides the hooks. They may come from any thread."""

    def stage(self, text: str) -> None:
        """The run has turned to something else, such as "enumerating routes"."""

    def note(self, text: str) -> None:
        """A fact the user should keep, such as how many OD pairs remain."""

    def warn(self, text: str) -> None:
        """A note that something the user asked for is not, or not wholly, honoured."""
        self.note(text)

    def compiling(self, done: int | None) -> None:
        """So many kernels are done and another is under way; None once it has ended."""

    def improved(self, value: float, *, exact: bool) -> None:
        """A better plan was found: `value` is its objective if `exact`, else an estimate."""

    def bounded(self, bound: float) -> None:
        """A better lower bound on the true problem was proven."""
