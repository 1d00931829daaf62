"""Panels, collectors and turbines."""

from collections.abc import Mapping

from hubloop_device.simulated.device import Device, Resort, Step, clip


class Renewable(Device):
    """It gives what the weather allows. A set-point is a cap."""

    def begin(self, step: Step, setpoints: Mapping[str, float]) -> None:
        plate = self.nameplate
        self._available = plate["size"] * plate.at("profile", step.start)
        self._lowest = 0.0 if plate["curtailable"] else self._available
        cap = setpoints.get(f"{plate['carrier']}_kw", self._available)
        self.flows = {plate["carrier"]: clip(cap, self._lowest, self._available)}

    def move(self, carrier: str, by_kw: float, resort: Resort) -> None:
        if resort == (Resort.FREE if by_kw > 0 else Resort.WASTE):
            self.flows[carrier] = clip(self.flows[carrier] + by_kw, self._lowest, self._available)

    def finish(self, step: Step) -> dict[str, float]:
        return super().finish(step) | {"available_kw": self._available}
