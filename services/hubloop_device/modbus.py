"""The driver for real devices, over Modbus TCP."""

import logging
import time
from collections.abc import Mapping, Sequence

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from hubloop_device.node import Values
from hubloop_device.registers import Register, Unit
from hubloop_device.simulated.device import Step

log = logging.getLogger(__name__)
# It would log every failed try. The driver tells when a trouble begins and ends.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_TIMEOUT_SECONDS = 2
_SILENT_POLLS = 3
"""A device that has given no value for so many polls has no state to report."""


class _Link:
    """One device. After it has failed to answer, it is left alone for a while, so as not to hold up the others."""

    def __init__(self, unit: Unit, client: ModbusTcpClient) -> None:
        self.unit, self._client = unit, client
        self.written: dict[Register, list[int]] = {}
        """What the device has taken since the last poll."""
        self.refused: set[Register] = set()
        self._troubles: dict[Register | None, str] = {}
        self._resting_until = 0.0

    def read(self, register: Register) -> float | None:
        words = self._exchange(register, None)
        if words is not None and len(words) < register.words:
            self._tell(register, "its answer is too short")
        return register.decode(words[: register.words]) if words and len(words) >= register.words else None

    def write(self, register: Register, words: list[int]) -> bool:
        if self.written.get(register) != words:
            self.written.pop(register, None)
            if register in self.refused or self._exchange(register, words) is None:
                self.refused.add(register)
                return False
            self.written[register] = words
        return True

    def forget(self, *, rest: bool = True) -> None:
        """So that everything is written again: the device may have restarted, or have a watchdog of its own."""
        self.written.clear()
        self.refused.clear()
        self._resting_until *= rest

    def _exchange(self, register: Register, words: list[int] | None) -> list[int] | None:
        if (began := time.monotonic()) < self._resting_until:
            return None
        client, address, unit = self._client, register.address, self.unit.id
        try:
            if words is None:
                reader = {
                    "holding": client.read_holding_registers,
                    "input": client.read_input_registers,
                    "coil": client.read_coils,
                    "discrete": client.read_discrete_inputs,
                }[register.table]
                answer = reader(address, count=register.words, device_id=unit)
            elif register.table == "coil":
                answer = client.write_coil(address, bool(words[0]), device_id=unit)
            elif len(words) == 1:
                answer = client.write_register(address, words[0], device_id=unit)
            else:
                answer = client.write_registers(address, words, device_id=unit)
        except (ModbusException, OSError):
            client.close()  # type: ignore[no-untyped-call]
            self._resting_until = time.monotonic() + max(0.2, 5 * (time.monotonic() - began))
            self._tell(None, f"no answer from {self.unit.host}:{self.unit.port}")
            return None
        self._tell(None, "")
        self._tell(register, f"refused with exception code {answer.exception_code}" if answer.isError() else "")
        if answer.isError():
            return None
        return [int(bit) for bit in answer.bits] if register.table in ("coil", "discrete") else list(answer.registers)

    def _tell(self, register: Register | None, trouble: str) -> None:
        if trouble != self._troubles.get(register, ""):
            self._troubles[register] = trouble
            place = f", {register.table} {register.address}" if register else ""
            log.warning("Device '%s'%s: %s.", self.unit.name, place, trouble or "it works again")


class Modbus:
    """It polls every `poll_seconds`. A power is reported as the mean of its polls, and a state as last seen."""

    def __init__(self, member: str, units: Sequence[Unit], poll_seconds: float) -> None:
        self.names, self._poll_seconds = [member], poll_seconds
        # Units behind one address share its connection, since many gateways take only one.
        self._clients = {
            (unit.host, unit.port): ModbusTcpClient(unit.host, port=unit.port, timeout=_TIMEOUT_SECONDS, retries=0)
            for unit in units
        }
        self._links = [_Link(unit, self._clients[unit.host, unit.port]) for unit in units]
        self._poll, self._polls = -1, 0
        self._powers: dict[tuple[str, str], list[float]] = {}
        self._states: dict[tuple[str, str], tuple[int, float]] = {}
        """With the count of polls at which each was seen."""
        self._setpoints: Values = {}
        self._held: Values = {}

    def tend(self, now: float, setpoints: Values) -> bool:
        if setpoints != self._setpoints:
            self._remark_on(setpoints)
            self._setpoints = setpoints
        if (poll := int(now // self._poll_seconds)) != self._poll:
            self._poll, self._polls = poll, self._polls + 1
            for link in self._links:
                self._sample(link)
                link.forget()
        return self._write(now, beat=True)

    def states(self) -> Mapping[str, Values]:
        states = {key: value for key, (poll, value) in self._states.items() if self._polls - poll < _SILENT_POLLS}
        return {self.names[0]: states | {(key[0], f"{key[1]}_setpoint"): value for key, value in self._held.items()}}

    def advance(self, step: Step, setpoints: Mapping[str, Values]) -> Mapping[str, Values]:
        powers, self._powers = {key: sum(each) / len(each) for key, each in self._powers.items()}, {}
        return {member: powers | states for member, states in self.states().items()}

    def close(self) -> None:
        self._setpoints = {}
        for link in self._links:
            link.forget(rest=False)
        # Without an agent, nothing would switch a modulated relay off again.
        self._write(None, beat=False)
        for client in self._clients.values():
            client.close()  # type: ignore[no-untyped-call]

    def _sample(self, link: _Link) -> None:
        for key, register in link.unit.readings.items():
            if (value := link.read(register)) is None:
                continue
            if key[1].endswith("_kw"):
                self._powers.setdefault(key, []).append(value)
            else:
                self._states[key] = self._polls, value

    def _write(self, now: float | None, *, beat: bool) -> bool:
        self._held, wanted = {}, 0
        for link in self._links:
            for key, output in link.unit.setpoints.items():
                value, wanted = output.held(self._setpoints.get(key)), wanted + 1
                at = now if now is not None else 0.999999 * (output.pwm_seconds or 0)
                if link.write(output.register, output.words(value, at)):
                    self._held[key] = value
            if beat and (heartbeat := link.unit.heartbeat):
                link.write(heartbeat, [self._polls % (2 if heartbeat.table == "coil" else 2**16)])
        return len(self._held) == wanted

    def _remark_on(self, setpoints: Values) -> None:
        if not setpoints:
            log.warning("No set-points hold. The devices go safe.")
        for link in self._links:
            for key, output in link.unit.setpoints.items():
                if key in setpoints and not output.lowest - 1e-6 <= setpoints[key] <= output.highest + 1e-6:
                    log.warning("%s: %g is held to %g.", "/".join(key), setpoints[key], output.held(setpoints[key]))
