"""./run benchmark [NAME...]: prints figures, each beside what it is compared with in the same run."""

import sys
from importlib import import_module

ALERT_PATH = ("decide", "fan_out", "idle", "swarm", "scale", "burst", "stress", "paint")

for name in sys.argv[1:] or ALERT_PATH:
    sys.argv[1:] = []
    import_module(f"tests.benchmarks.{name}").main()
    print(flush=True)
