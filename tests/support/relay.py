"""A TCP relay on loopback, which can freeze: it then accepts connections and bytes, and passes nothing on."""

import contextlib
import select
import socket
import threading


class Relay:
    def __init__(self, host, port):
        self._target, self._listener = (host, port), socket.create_server(("127.0.0.1", 0))
        self.port, self.is_frozen, self.connections = self._listener.getsockname()[1], False, 0
        self._partners, self._stopping = {}, threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stopping.set()
        self._thread.join()
        for end in (self._listener, *self._partners):
            end.close()

    def hang_up(self):
        for end in list(self._partners):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _run(self):
        while not self._stopping.is_set():
            for end in select.select([self._listener, *(() if self.is_frozen else self._partners)], [], [], 0.02)[0]:
                if end is self._listener:
                    near, far = end.accept()[0], socket.create_connection(self._target)
                    self._partners |= {near: far, far: near}
                    self.connections += 1
                elif end in self._partners and not self.is_frozen:
                    self._pass_on(end)

    def _pass_on(self, end):
        with contextlib.suppress(OSError):
            if data := end.recv(65536):
                self._partners[end].sendall(data)
                return
        for closed in (self._partners[end], end):
            del self._partners[closed]
            closed.close()
