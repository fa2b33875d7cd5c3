import signal
import sys

from cefctl import options
from cefctl.daemon.memory_use import skip_unused_libraries


def bridge(site: options.SiteFile, mqtt: options.BrokerUrl) -> None:
    """Run the site's bridges to weather services, BACnet and OpenADR."""
    # Until the bridges start there is nothing to clean up, so SIGTERM is a normal exit.
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        skip_unused_libraries()
        from cefctl.commands.bridge.run import run_bridges

        run_bridges(site, mqtt)
    finally:
        signal.signal(signal.SIGTERM, before)
