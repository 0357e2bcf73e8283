import math

import numpy as np

from sim.world.air import World
from sim.world.route import Route
from sim.world.statistical import StatisticalChannel, log_distance

C = 299_792_458.0

CAMPAIGN = """
frequency = "1 GHz"
[transmitter]
address = "unused"
power = "0 dBm"
power_limit = "0 dBm"
power_limit_at = "generator"
amplifier_gain = "20 dB"
cable_loss = "3 dB"
antenna_gain = "7 dBi"
lat = -33.9
lon = -70.7
[receiver]
address = "unused"
antenna_gain = "2 dBi"
cable_loss = "1 dB"
[gps]
address = "unused"
latency = "130 ms"
[cw]
rbw = "1 kHz"
sweep_time = "500 ms"
points = 101
[sim]
"""


def friis_db(distance_m, frequency_hz):
    return 20 * np.log10(4 * math.pi * distance_m * frequency_hz / C)


def demo_spread_s():
    taps = [(0, 1), (310e-9, 10**-0.3), (730e-9, 10**-0.6), (1280e-9, 0.1)]
    total, first, second = (sum(power * delay**n for delay, power in taps) for n in range(3))
    return math.sqrt(second / total - (first / total) ** 2)


def still_world(distance_m=100.0, **channel):
    """Free space, with a receiver that stands still."""
    return World(
        Route(distance_m, 0.0, 0.0), StatisticalChannel(np.random.default_rng(0), log_distance(2), **channel)
    )


def ask(twin, message):
    """The reply to one message, without its line feed; None if there is none."""
    reply = twin.respond(message if isinstance(message, bytes) else message.encode(), twin.now_s)
    return reply[:-1].decode("latin-1") if reply else None


def errors(twin):
    codes = []
    while code := int(ask(twin, "SYST:ERR?").split(",")[0]):
        codes.append(code)
    return codes
