import sys

from sounder.cli import main

sys.exit(main())
