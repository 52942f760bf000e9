"""How a process is asked to end."""

import signal


def ending_signals() -> list[signal.Signals]:
    """List SIGTERM, and a closed terminal's SIGHUP unless that is ignored, as under ``nohup``."""
    signals = [signal.SIGTERM]
    hang_up = getattr(signal, "SIGHUP", None)  # Windows has none
    if hang_up is not None and signal.getsignal(hang_up) != signal.SIG_IGN:
        signals.append(hang_up)
    return signals
