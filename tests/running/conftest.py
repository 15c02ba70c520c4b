from tests.cli.conftest import (  # noqa: F401
    command,
    empty_folder,
    forget_plugins,
    puppet,
    store,
    tables,
)
