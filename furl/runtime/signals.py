"""How a process is asked to end."""

import signal


def ending_signals() -> list[signal.Signals]:
    """SIGTERM, and a closed terminal's SIGHUP unless that is ignored, as under ``nohup``."""
    hang_up = getattr(signal, "SIGHUP", None)  # Windows has none
    heeded = hang_up is not None and signal.getsignal(hang_up) != signal.SIG_IGN
    return [signal.SIGTERM, *([hang_up] if hang_up and heeded else [])]
