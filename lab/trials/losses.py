"""Arithmetic on a meter's readings."""

from collections.abc import Iterable
from dataclasses import dataclass

from failoverlab.backends.meter import Loss, Reading

_BLUR_PROBES = 5
_BLUR_SHARE = 0.01
_STALL_PROBES = 25
_STALL_SHARE_OF_WATCH = 0.002


@dataclass(frozen=True)
class Window:
    """The part of a reading between two times."""

    reading: Reading
    start_s: float
    end_s: float

    def losses(self, streams: Iterable[str] | None = None) -> list[Loss]:
        """The losses that reach into the window, earliest first."""
        names = self.reading.losses if streams is None else streams
        found = [
            loss
            for name in names
            for loss in self.reading.losses[name]
            if loss.start_s < self.end_s and (loss.end_s is None or loss.end_s > self.start_s)
        ]
        return sorted(found, key=lambda loss: loss.start_s)

    def lost_s(self, streams: Iterable[str] | None = None) -> float:
        """The time during which any of the streams was losing probes."""
        total_s, covered_s = 0.0, self.start_s
        for loss in self.losses(streams):
            end_s = self._end_of(loss)
            total_s += max(0.0, end_s - max(loss.start_s, covered_s))
            covered_s = max(covered_s, end_s)
        return total_s

    def clear_s(self, streams: Iterable[str] | None = None) -> float:
        """For how long, up to the window's end, no probe was lost."""
        return self.end_s - max(map(self._end_of, self.losses(streams)), default=self.start_s)

    def _end_of(self, loss: Loss) -> float:
        return self.end_s if loss.end_s is None else min(loss.end_s, self.end_s)

    def doubt(self, resolution_s: float, *, real_s: float) -> str | None:
        """Why the time lost cannot be trusted, if the prober fell behind where it mattered.

        `real_s` is how long the window took in real time.
        """
        losses = self.losses()
        slack_s = _BLUR_SHARE * self.lost_s()
        blur_s = max((loss.blur_s for loss in losses), default=0.0)
        if blur_s > max(_BLUR_PROBES * resolution_s, slack_s):
            return f"a loss began or ended in a gap of {blur_s * 1000:.0f} ms between probes"
        longest_s = max(_STALL_PROBES * resolution_s, slack_s, _STALL_SHARE_OF_WATCH * real_s)
        for start_s, end_s in self.reading.stalls:
            if end_s - start_s <= longest_s or end_s < self.start_s or start_s > self.end_s:
                continue
            # A stall in the middle of a loss hides nothing.
            if not any(loss.start_s <= start_s and end_s <= self._end_of(loss) for loss in losses):
                return f"no probe was sent for {(end_s - start_s) * 1000:.0f} ms"
        return None
