import pytest

from adapters.web.server import listen
from cefctl.daemon.console.serving import serving
from tests.support.console import TOKEN, Api
from tests.support.daemon import Live, write_site


@pytest.fixture
def served_with(tmp_path, mosquitto, peer, cleanup):
    """A daemon on a thread, with a client of its console as `.api`."""

    def make(site_text=None, **options):
        site = write_site(tmp_path)
        if site_text:
            site.write_text(site_text)
        live = cleanup(Live(site, mosquitto, peer, **options))
        url = cleanup(serving(live.daemon, cleanup(listen("0")), TOKEN))
        live.api = cleanup(Api(url))
        return live

    return make


@pytest.fixture
def served(served_with):
    return served_with()
