"""The server's log: one JSON object to a line, or plain text on a terminal."""

import contextvars
import json
import logging
import sys
import time

#: The id of the request that this thread is answering.
request_id: contextvars.ContextVar[str] = contextvars.ContextVar("request_id", default="")


class Structured(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(record.created))}.{int(record.msecs):03}Z"
        entry = {
            "time": moment,
            "level": record.levelname.lower(),
            "pid": record.process,
            "message": record.getMessage(),
        }
        entry |= getattr(record, "fields", {})
        if identifier := request_id.get():
            entry["request_id"] = identifier
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        line = level + " ".join([record.getMessage(), *map(str, getattr(record, "fields", {}).values())])
        line = "".join(character if character.isprintable() else ascii(character)[1:-1] for character in line)
        return f"{line}\n{self.formatException(record.exc_info)}" if record.exc_info else line


def log_to_stderr(*, structured: bool, loggers: tuple[str, ...] = ("ontolive",)) -> None:
    """For Ontolive's own commands. As a library it leaves logging to the host."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(Structured() if structured else Plain())
    for logger in map(logging.getLogger, loggers):
        logger.handlers[:] = [handler]
        logger.setLevel(logging.INFO if logger.name == "ontolive" else logging.WARNING)
        logger.propagate = False
