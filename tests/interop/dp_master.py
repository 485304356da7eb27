"""Runs pyprofibus as a DP master on the terminal that is standard input, against slave 8.

The slave answers with the inverse of its outputs. Every exchange has new outputs, and is checked.
"""

import os
import select
import sys
import time

import pyprofibus
import serial
from pyprofibus.dp import DpCfgDataElement
from pyprofibus.dp_master import DpSlaveDesc
from pyprofibus.phy_serial import CpPhySerial


class Line:
    """What pyprofibus uses of a serial port. The bridge has the terminal's other end, which is the one with a path."""

    def open(self) -> None:
        pass

    close = flushInput = flushOutput = open

    def read(self, size: int) -> bytes:
        return os.read(0, size) if select.select([0], [], [], 0.001)[0] else b""

    def write(self, data: bytes) -> None:
        os.write(0, data)


def main(exchanges: int) -> None:
    serial.Serial = Line
    phy = CpPhySerial("line")
    phy.setConfig(baudrate=93750)
    master = pyprofibus.DPM1(phy=phy, masterAddr=2)
    slave = DpSlaveDesc()
    slave.slaveAddr = slave.setPrmTelegram.da = slave.chkCfgTelegram.da = 8
    slave.identNumber = slave.setPrmTelegram.identNumber = 0x4224
    slave.inputSize = slave.outputSize = 2
    slave.setCfgDataElements([DpCfgDataElement(0x31)])
    master.addSlave(slave)
    master.initialize()

    done, give_up = 0, time.monotonic() + 120
    while done < exchanges:
        if time.monotonic() > give_up:
            sys.exit(f"only {done} exchanges were made")
        outputs = done.to_bytes(2, "big")
        slave.setMasterOutData(bytearray(outputs))
        master.run()
        inputs = slave.getMasterInData()
        if inputs is None:
            continue
        answered = int.from_bytes(inputs, "big") ^ 0xFFFF
        # After a time-out the master repeats itself, and the slave may answer both tries.
        if answered == done:
            done += 1
        elif answered != done - 1:
            sys.exit(f"exchange {done} was answered with {bytes(inputs).hex()}")
    print(done)


if __name__ == "__main__":
    main(int(sys.argv[1]))
