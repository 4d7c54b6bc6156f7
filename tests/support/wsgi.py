"""A WSGI application on a real socket, in this process."""

import contextlib
import threading

from werkzeug.serving import WSGIRequestHandler, make_server

from tests.support.servers import Server


class _Quiet(WSGIRequestHandler):
    def log(self, *arguments):
        pass


@contextlib.contextmanager
def hosting(app, port=0):
    server = make_server("127.0.0.1", port, app, threaded=True, request_handler=_Quiet)
    thread = threading.Thread(target=server.serve_forever, args=(0.02,))
    thread.start()
    try:
        yield Server(None, None, server.port)
    finally:
        server.shutdown()
        thread.join()
        server.server_close()
