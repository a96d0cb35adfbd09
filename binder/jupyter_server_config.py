"""Let a student upload a scan, and give ``/voila/render/…`` the course's reading layout."""

from ctlab.cli._course import CONNECTION, LARGEST_MESSAGE

c = get_config()  # noqa: F821 (Jupyter provides it)


def _with_bundled_mathjax(page_config, **_):
    return page_config | {"fullMathjaxUrl": None, "mathjaxConfig": None}


c.ServerApp.tornado_settings.update({"websocket_max_message_size": LARGEST_MESSAGE})
c.ServerApp.kernel_websocket_connection_class = CONNECTION
c.VoilaConfiguration.template = "ctlab"
c.VoilaConfiguration.strip_sources = False
c.VoilaConfiguration.page_config_hook = _with_bundled_mathjax

# Each Voila page has a kernel of its own, and a Binder has memory for only a few.
c.MappingKernelManager.cull_idle_timeout = 600
c.MappingKernelManager.cull_interval = 60
