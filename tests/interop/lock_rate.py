"""Holds a terminal at 9600 bit/s, so that it accepts any other rate and does not set it."""

import fcntl
import os
import struct
import sys
import termios


def main(path: str) -> None:
    port = os.open(path, os.O_RDWR | os.O_NOCTTY)
    settings = termios.tcgetattr(port)
    settings[4] = settings[5] = termios.B9600
    termios.tcsetattr(port, termios.TCSANOW, settings)
    locked_control_bits = termios.CBAUD | termios.CIBAUD
    fcntl.ioctl(port, termios.TIOCSLCKTRMIOS, struct.pack("4I", 0, 0, locked_control_bits, 0) + bytes(48))


if __name__ == "__main__":
    main(sys.argv[1])
