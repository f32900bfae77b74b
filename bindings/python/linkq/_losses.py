"""Runs of losses, and the codes that repair them."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ._native import Floats, Handle, call, empty, ffi, floats, lib, make, new, number, remade_by, text


class Losses(Handle):
    """Which packets of a flow are lost; here by Gilbert's model, from the share that is lost and the mean run."""

    _type = "linkq_losses"

    def __init__(self, loss: float, mean_run: float) -> None:
        self._pointer = new(self._type, lib.linkq_losses_gilbert, loss, mean_run)
        remade_by(self, Losses, loss, mean_run)

    def __repr__(self) -> str:
        return f"<Losses: {self.loss:.6g} in runs of {self.mean_run:.6g}>"

    @staticmethod
    def from_delays(delay: ArrayLike) -> Losses:
        """The losses of some probes, in the order in which they were sent. A delay of NaN is a loss."""
        delays = floats("delay", delay).copy()
        return remade_by(make(Losses, lib.linkq_losses_from_delays, delays, len(delays)), Losses.from_delays, delays)

    @property
    def loss(self) -> float:
        """The share of packets that are lost."""
        loss = ffi.new("double *")
        call(lib.linkq_losses_summary, self, loss, None)
        return float(loss[0])

    @property
    def mean_run(self) -> float:
        """The mean number of packets that are lost in a row."""
        return number(lib.linkq_losses_summary, self, None)

    def in_block(self, packets: int) -> Floats:
        """The chances of 0, 1, ... losses among so many packets in a row."""
        chances = empty(min(packets, 1 << 20) + 1)
        call(lib.linkq_losses_in_block, self, len(chances), chances)
        return chances

    def repair(self, code: str) -> tuple[float, float]:
        """With a code such as "20+4" or "10x5": the share of blocks that fail, and of packets that stay lost."""
        failed = ffi.new("double *")
        residual = number(lib.linkq_losses_repair, self, code, failed)
        return failed[0], residual

    def least_code(self, loss: float, most_packets: int, is_grid: bool = False) -> str:
        """The code with the least overhead that leaves at most this loss, and waits for at most so many packets."""
        return text(lib.linkq_losses_least_code, self, is_grid, loss, most_packets)

    def netem(self, device: str = "eth0") -> str:
        """The commands that make a device lose packets in such runs."""
        return text(lib.linkq_losses_netem, self, device)
