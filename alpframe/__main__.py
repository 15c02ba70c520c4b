"""Run the command as ``python -m alpframe``."""

import sys

from alpframe.cli import main

sys.exit(main())
