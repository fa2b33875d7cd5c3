from cefctl.options import SiteFile


def notify(site: SiteFile) -> None:
    """Send a test notice to everyone who is to be told of alarms."""
    from adapters.notices import NoticeError, send_notice
    from adapters.site import load_site
    from controller.errors import InputError

    config, failures = load_site(site), []
    if not config.notices:
        raise InputError(f"{site} names nobody to tell. Add a [notices.NAME] section.")
    for name, section in config.notices.items():
        try:
            send_notice(name, section, f"{config.name}: a test", "Alarms will reach you like this.")
            print(f"Sent to {name}.")
        except NoticeError as error:
            failures.append(f"Notices to {name} fail: {error}")
    if failures:
        raise InputError("\n".join(failures))
