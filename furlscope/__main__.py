"""``python -m furlscope``."""

from furlscope.cli import main

main()
