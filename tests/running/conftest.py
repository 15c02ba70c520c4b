from tests.cli.conftest import (  # noqa: F401
    command,
    empty_folder,
    empty_store,
    forget_plugins,
    puppet,
    server,
    store,
    tables,
)
