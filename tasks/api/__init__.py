"""The HTTP routes of `bikezones live`: a thin layer over `tasks.live`."""
