import sys

from mesbench.cli import main

if __name__ == "__main__":
    sys.exit(main())
