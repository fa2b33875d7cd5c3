"""`cefctl bridge`: the site file's bridges, in a process apart from the daemon."""

import signal
import sys

from cefctl import options
from cefctl.daemon.memory_use import skip_unused_libraries


def bridge(site: options.SiteFile, mqtt: options.BrokerUrl) -> None:
    """Run the site's bridges to weather services, BACnet and OpenADR."""
    # Until the bridges start, a stop has nothing to tidy and is no failure.
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        skip_unused_libraries()
        from cefctl.commands.bridge.run import run_bridges

        run_bridges(site, mqtt)
    finally:
        signal.signal(signal.SIGTERM, before)
