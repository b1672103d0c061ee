import sys

from _mvrfast_command import main

if __name__ == "__main__":
    sys.exit(main())
