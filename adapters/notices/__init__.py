"""Mail, chat and webhooks, through Apprise. A recipient's URL is a secret, and is never shown."""

import logging
import re

from adapters.files.secrets import read_secret
from adapters.site.notices import NoticesSection
from controller.errors import InputError

# These loggers are silenced, because their messages quote URLs and servers' replies.
_SILENCED_LOGGERS = ("apprise", "urllib3")


class NoticeError(InputError):
    """Its message completes "Notices to NAME fail:"."""


def send_notice(name: str, section: NoticesSection, title: str, text: str) -> None:
    import apprise  # costs 0.1 s and 15 MB, and most daemons never need it

    for logger in map(logging.getLogger, _SILENCED_LOGGERS):
        logger.propagate = False
        logger.handlers = [logging.NullHandler()]
    variable = f"CEFCTL_NOTICES_{re.sub('[^A-Z0-9]', '_', name.upper())}"
    try:
        url = read_secret(variable, section.url_file)
    except InputError as error:
        raise NoticeError(str(error)) from None
    if url is None:
        raise NoticeError(f"it has no URL. Give it a url_file, or set {variable}.")
    sender = apprise.Apprise(asset=apprise.AppriseAsset(app_id="cefctl", app_desc="cefctl"))
    if not sender.add(url):
        raise NoticeError('Apprise does not know its URL. Write it like "mailtos://USER:KEY@HOST".')
    if not sender.notify(text, title, body_format=apprise.NotifyFormat.TEXT):
        raise NoticeError("its server did not take the message. Check its address and credentials.")
