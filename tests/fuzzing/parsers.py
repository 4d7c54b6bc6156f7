"""Fuzzes one parser with atheris: `python -m tests.fuzzing.parsers NAME FOLDER [libFuzzer's flags]`.

A fault does not end the run. Of each kind of fault, the shortest input and its traceback are left in FOLDER/faults.
"""

import hashlib
import re
import signal
import sys
import traceback
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ontolive", "rdflib.plugins.parsers"]):
    from ontolive.errors import OntoliveError
    from tests.fuzzing.targets import TARGETS

#: Of processor time, so that a busy machine raises no false alarm.
HANG_SECONDS = 5


class Hang(BaseException):
    """Not an Exception, so that no parser can catch it."""


def _hang(*_):
    raise Hang


def _record(error, data, faults):
    frames = traceback.extract_tb(error.__traceback__)
    kind = repr((type(error), None if isinstance(error, Hang | RecursionError) else frames[-1][:2]))
    path = faults / hashlib.sha256(kind.encode()).hexdigest()[:12]
    if not path.exists() or len(data) < path.stat().st_size:
        path.write_bytes(data)
        report = "".join(traceback.format_exception(error, limit=-12))
        path.with_suffix(".txt").write_text(report, encoding="utf-8", errors="backslashreplace")


def main(name, folder, *flags):
    target = TARGETS[name]
    corpus, faults, words = (Path(folder, part) for part in ("corpus", "faults", "words"))
    corpus.mkdir(parents=True, exist_ok=True)
    faults.mkdir(exist_ok=True)
    for number, sample in enumerate(target.samples):
        (corpus / f"sample-{number}").write_bytes(sample.encode())
    # Tokens are found by regular expressions, inside which the fuzzer sees nothing, so it is given them.
    tokens = {token for sample in target.samples for token in re.findall(r"\w+|[^\w\s]{1,3}", sample)}
    tokens |= {r"\uD800", r"\U00110000", "9" * 30, "\ufeff", "٣", "İ"}
    words.write_text("".join('"' + "".join(f"\\x{b:02x}" for b in token.encode()) + '"\n' for token in sorted(tokens)))

    def attempt(data):
        signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
        try:
            target.read(data.decode(errors="ignore"))
        except OntoliveError:
            pass
        except (Exception, Hang) as error:
            _record(error, data, faults)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)

    signal.signal(signal.SIGPROF, _hang)
    atheris.Setup([name, f"-dict={words}", f"-artifact_prefix={faults}/", *flags, str(corpus)], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
