"""The MCMC check, in a process of its own so that it can be stopped at any moment.

That process gets the form as JSON, and answers in lines of JSON that go to the browser as they are:
`{"done", "total"}` as the fits finish, and at last `{"html", "files"}` or `{"error"}`.
"""

import contextlib
import json
import os
import sys
from collections.abc import AsyncIterator
from subprocess import PIPE

import anyio
import psutil

import darkbayes
from darkbayes.app import view
from darkbayes.app.analysis import Analysis
from darkbayes.app.form import Form
from darkbayes.core.errors import InputError

# Seconds for the processes to end when asked. One of them stays to clean up after the workers.
_GRACE = 2
# The ids of the processes of the checks that are running.
_RUNNING: set[int] = set()


@contextlib.asynccontextmanager
async def running(form: Form, workers: int | None) -> AsyncIterator[AsyncIterator[bytes]]:
    """The output of a check. Leaving the block ends the check and all its workers."""
    # -P keeps modules in the current folder from being imported. In a session of its own, the
    # process leaves Ctrl-C to the server.
    command = [sys.executable, "-P", "-m", __name__]
    # That cleaning up is expected after a cancellation, and deserves no warning.
    quiet = os.environ | {"PYTHONWARNINGS": "ignore:resource_tracker"}
    process = await anyio.open_process(
        command, stdin=PIPE, stderr=None, env=quiet, start_new_session=True
    )
    _RUNNING.add(process.pid)
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        await process.stdin.send(json.dumps([form.fields, workers]).encode())
        await process.stdin.aclose()
        yield process.stdout
    finally:
        _RUNNING.discard(process.pid)
        with anyio.CancelScope(shield=True):
            if process.returncode is None:
                await anyio.to_thread.run_sync(_stop, process.pid)
            await process.aclose()


def stop_all() -> None:
    """End every check, so that the server can stop."""
    for pid in list(_RUNNING):
        _stop(pid)


def _stop(pid: int) -> None:
    """End a process and its descendants."""
    with contextlib.suppress(psutil.NoSuchProcess):
        first = psutil.Process(pid)
        first.suspend()  # so that it starts no worker after they are listed
        workers = first.children(recursive=True)
        first.kill()
        for end in (psutil.Process.terminate, psutil.Process.kill):
            for worker in workers:
                with contextlib.suppress(psutil.NoSuchProcess):
                    end(worker)
            _, workers = psutil.wait_procs(workers, timeout=_GRACE)


def _main() -> None:
    fields, workers = json.load(sys.stdin)
    # A sampler may print, so the answers get standard output to themselves.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    def say(**message: object) -> None:
        print(json.dumps(message), file=answers, flush=True)

    analysis = Analysis.of(Form(fields))
    try:
        if analysis.error or analysis.data is None:
            raise analysis.error or InputError("There are no data.")
        result = darkbayes.cross_check(
            analysis.data,
            **analysis.form.modelling(),
            engines=analysis.form.text("engine") or None,
            workers=workers,
            progress=lambda done, total: say(done=done, total=total),
        )
    except InputError as error:
        say(error=str(error))
    else:
        files = {ending: view.FILES[ending](result) for ending in ("html", "json")}
        say(html=view.check(analysis, result), files=files)


if __name__ == "__main__":
    _main()
