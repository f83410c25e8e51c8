"""Run every benchmark in turn, each in its own process. Leave the machine idle meanwhile."""

import argparse
import os
import platform
import subprocess
import sys
import time

PARTS = ("everywhere", "goal", "policies", "repair", "regions", "verifier", "recordings", "ros")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a little of each")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    arguments, began_s, failed = parser.parse_args(), time.monotonic(), []
    machine = f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"
    print(f"{machine}, load {os.getloadavg()[0]:.1f} at the start")
    for part in arguments.only:
        print(f"\n# {part}, from minute {(time.monotonic() - began_s) / 60:.1f}\n", flush=True)
        command = [sys.executable, "-m", f"bench.{part}", *["--quick"] * arguments.quick]
        if subprocess.run(command, env={**os.environ, "NNREP_NETWORK": "loopback"}).returncode:
            failed.append(part)
    minutes = (time.monotonic() - began_s) / 60
    print(f"\n{minutes:.0f} minutes; failed: {', '.join(failed) or 'none'}")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
