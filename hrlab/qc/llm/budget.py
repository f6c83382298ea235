"""A spending cap that holds with several requests under way."""

import threading


class Budget:
    """Keeps the cost of requests, in US dollars, under a cap. Threads may share it."""

    def __init__(self, cap_usd: float) -> None:
        self.cap_usd, self.spent_usd = cap_usd, 0.0
        self._reserved: list[float] = []
        self._settled = threading.Condition()

    def reserve(self, worst_usd: float) -> bool:
        """Set aside the most that a request can cost. Waits for others to settle before it says no."""
        with self._settled:
            while self.spent_usd + sum(self._reserved) + worst_usd > self.cap_usd:
                if not self._reserved:
                    return False
                self._settled.wait()
            self._reserved.append(worst_usd)
            return True

    def settle(self, worst_usd: float, actual_usd: float) -> None:
        with self._settled:
            self._reserved.remove(worst_usd)
            self.spent_usd += actual_usd
            self._settled.notify_all()
