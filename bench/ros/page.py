"""Ask the console at the given address for what its open page asks, as often."""

import json
import signal
import sys
import time
from itertools import count
from urllib.request import ProxyHandler, build_opener

from nnrep_ros.child import die_with_parent

_PERIOD_S, _STRIDES_EVERY = 0.2, 5

if __name__ == "__main__":
    die_with_parent(signal.SIGTERM)
    fetch, after = build_opener(ProxyHandler({})).open, 0
    for turn in count():
        ticks = json.load(fetch(f"{sys.argv[1]}api/state?after={after}&output=0"))["ticks"]
        after = ticks[-1]["number"] if ticks else after
        if turn % _STRIDES_EVERY == 0:
            fetch(f"{sys.argv[1]}api/strides?output=0").read()
        time.sleep(_PERIOD_S)
