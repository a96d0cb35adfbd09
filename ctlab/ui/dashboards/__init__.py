"""The lessons' dashboards, one in each module: ``walnut.panel()`` opens one."""
