"""The three tables: targets, times for a frame, and the daemon's other figures."""

from cpdd.bench.timing import Timing

from ..tables import table


class Report:
    def __init__(self) -> None:
        self.missed = False
        self._targets: list[list[str]] = []
        self._times: list[list[str]] = []
        self._daemons: list[dict[str, str]] = []

    def target(self, case: str, value: float, unit: str, floor: float, goal: float) -> None:
        """Which way is better follows from the floor and the goal; if they are equal, more is."""
        sign = -1 if goal < floor else 1
        met = "goal" if sign * value >= sign * goal else "floor"
        if not sign * value >= sign * floor:
            met, self.missed = "**no**", True
        self._targets.append([case, f"{value:.3g} {unit}", f"{floor:g}", f"{goal:g}", met])

    def left_out(self, case: str, why: str) -> None:
        self._targets.append([case, why, "", "", "not measured"])

    def times(self, case: str, timing: Timing, peers: dict[str, float] | None = None) -> None:
        seconds = [timing.mean, max(timing.updates), timing.read, *(peers or {}).values()]
        cells = [f"{1000 * value:.3g}" if value < 1 else f"{1000 * value:.0f}" for value in seconds]
        self._times.append([case, *cells, *["–"] * (5 - len(cells))])

    def daemon(self, figures: dict[str, str]) -> None:
        self._daemons.append(figures)

    def __str__(self) -> str:
        tables = [table(["case", "measured", "floor", "goal", "met"], self._targets)]
        if self._times:
            head = ["ms for a frame", "cpd", "its slowest", "a read", "MOG2", "KNN"]
            tables.append(table(head, self._times))
        if self._daemons:
            tables.append(table([*self._daemons[0]], ([*row.values()] for row in self._daemons)))
        return "\n\n".join(tables)
