#!/usr/bin/env python3
from panel.cli import main

if __name__ == "__main__":
    main()
