"""Starting a process so that it, and every program that it starts, ends with this one."""

import ctypes
import subprocess
import sys
from typing import Any

if sys.platform != "win32":

    class ProcessGroup:
        """A shell leads the group, and kills it when its standard input closes.

        That input is a pipe from this process, so it also closes if this process is killed.
        """

        def __init__(self, command: list[str], **options: Any) -> None:
            self._leader = subprocess.Popen(
                ["/bin/sh", "-c", "trap '' HUP INT TERM; read line; kill -s KILL 0"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                process_group=0,
            )
            self.process = subprocess.Popen(command, process_group=self._leader.pid, **options)

        def kill(self) -> None:
            if self._leader.returncode is None:
                self._leader.communicate(b"\n")

else:
    import psutil

    _KERNEL = ctypes.WinDLL("kernel32", use_last_error=True)
    _KERNEL.CreateJobObjectW.restype = ctypes.c_void_p
    _CREATE_SUSPENDED = 0x4
    _KILL_ON_JOB_CLOSE = 0x2000
    _DIE_ON_UNHANDLED_EXCEPTION = 0x400  # instead of waiting for a click in a dialog
    _EXTENDED_LIMITS = 9

    class _Limits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION of 64-bit Windows."""

        _fields_ = (
            ("times", ctypes.c_int64 * 2),
            ("flags", ctypes.c_uint32),
            ("unused", ctypes.c_int64 * 15),
        )

    class ProcessGroup:
        """A job object. Windows kills its processes when its handle closes, as at any exit."""

        def __init__(self, command: list[str], **options: Any) -> None:
            self._job = ctypes.c_void_p(_checked(_KERNEL.CreateJobObjectW(None, None)))
            limits = _Limits(flags=_KILL_ON_JOB_CLOSE | _DIE_ON_UNHANDLED_EXCEPTION)
            arguments = _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
            _checked(_KERNEL.SetInformationJobObject(self._job, *arguments))
            # It joins before it runs, as a virtual environment's python.exe starts another at once.
            flags = _CREATE_SUSPENDED | subprocess.CREATE_NEW_PROCESS_GROUP  # deaf to Ctrl-C
            self.process = subprocess.Popen(command, creationflags=flags, **options)
            try:
                handle = ctypes.c_void_p(int(self.process._handle))
                _checked(_KERNEL.AssignProcessToJobObject(self._job, handle))
                psutil.Process(self.process.pid).resume()
            except BaseException:
                self.process.kill()
                raise

        def kill(self) -> None:
            if self._job:
                _KERNEL.CloseHandle(self._job)
                self._job = ctypes.c_void_p()

    def _checked(result: int) -> int:
        if not result:
            raise ctypes.WinError(ctypes.get_last_error())
        return result
