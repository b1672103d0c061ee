import sys

from mvrfast.cli import main

if __name__ == "__main__":
    sys.exit(main())
