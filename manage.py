#!/usr/bin/env python3
from eewfleet.cli import main

if __name__ == "__main__":
    main()
