from tests.tasks.live.conftest import api, street  # noqa: F401
