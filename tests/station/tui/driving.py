"""Driving the terminal UI from a test."""

import asyncio
import time
from contextlib import asynccontextmanager
from functools import wraps

from textual._context import visible_screen_stack

PATIENCE = 90  # s; only a failing test waits so long


def piloted(test):
    """Lets a test be a coroutine."""

    @wraps(test)
    def run(*arguments, **named):
        asyncio.run(test(*arguments, **named))

    return run


@asynccontextmanager
async def driving(app, size=(80, 24)):
    try:
        async with app.run_test(size=size) as pilot:
            await pilot.pause()
            yield pilot
    finally:
        if app.work:
            app.work.end()


async def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        await asyncio.sleep(0.03)


def screen_text(app):
    # As Textual does before it draws. Without it, a dialog that is due for a repaint loses its background.
    visible_screen_stack.set(app._background_screens)
    return "\n".join(strip.text.rstrip() for strip in app.screen._compositor.render_strips()) + "\n"


async def showing(app, *words):
    """Wait until the screen has all these words."""
    try:
        await until(lambda: all(word in screen_text(app) for word in words))
    except AssertionError:
        raise AssertionError(f"{words} never showed in\n{screen_text(app)}") from None
