"""`python -m service` is the `caudal` command."""

import sys

from service.cli import main

sys.exit(main())
