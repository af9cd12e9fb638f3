"""`python -m station` is `ldmos`."""

import sys

from station.cli import main

sys.exit(main())
