"""A Modbus device for tests: pymodbus's own server, on a free loopback port."""

import asyncio
import threading
from contextlib import closing, contextmanager

from pymodbus.client import ModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


class Board:
    """Unit 1 has 64 of each kind of register, and `inputs` are the first of its input registers."""

    def __init__(self, port, inputs=()):
        self.port, self.address, self._inputs = port, f"127.0.0.1:{port}", [*inputs, *[0] * (64 - len(inputs))]
        self.writes = []
        """The function code, the address and the values of each."""

    async def _note(self, function, _first, address, _count, _registers, values):
        if values:
            self.writes.append((function, address, list(values)))

    @contextmanager
    def running(self):
        """Each time with its registers as new."""

        async def start():
            bits = [[SimData(0, values=[state] * 64, datatype=DataType.BITS)] for state in (False, True)]
            words = [[SimData(0, values=each, datatype=DataType.REGISTERS)] for each in ([0] * 64, self._inputs)]
            device = SimDevice(1, simdata=(*bits, *words), action=self._note)
            server = ModbusTcpServer(device, address=("127.0.0.1", self.port))
            await server.serve_forever(background=True)
            return server

        with closing(asyncio.new_event_loop()) as loop:
            (thread := threading.Thread(target=loop.run_forever, daemon=True)).start()
            try:
                server = asyncio.run_coroutine_threadsafe(start(), loop).result()
                try:
                    yield self
                finally:
                    asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
                    asyncio.run_coroutine_threadsafe(asyncio.sleep(0.05), loop).result()
            finally:
                loop.call_soon_threadsafe(loop.stop)
                thread.join()

    def client(self):
        return ModbusTcpClient("127.0.0.1", port=self.port, timeout=30)

    def holding(self, address, count=1):
        with self.client() as client:
            return client.read_holding_registers(address, count=count).registers

    def coil(self, address):
        with self.client() as client:
            return client.read_coils(address).bits[0]
