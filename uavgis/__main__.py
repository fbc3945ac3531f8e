"""`python -m uavgis`, for where the `uavgis` script is not on the path."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="uavgis")
