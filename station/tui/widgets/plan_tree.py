"""The plan by temperature, device, test and curve, with the state of each."""

from collections.abc import Iterable

from textual import events
from textual.widgets import Tree
from textual.widgets.tree import TreeNode

from station.measure.planning.plan import Curve
from station.tui.state.measuring import Measuring
from station.tui.themes import mark, text

Node = TreeNode[list[Curve]]
_MOVES = ("up", "down", "pageup", "pagedown", "home", "end", "enter", "space")


class PlanTree(Tree[list[Curve]]):
    """It opens at the curve under way, until the user moves the cursor."""

    BORDER_TITLE = "Plan"
    ICON_NODE, ICON_NODE_EXPANDED = "▸ ", "▾ "

    def __init__(self, state: Measuring) -> None:
        super().__init__("")
        self.show_root = self.show_guides = False
        self.guide_depth = 2
        self.following = True
        self._state = state
        self._paths: dict[int, list[Node]] = {}  # by curve number, from the temperature down
        self._names: dict[int, str] = {}  # by node
        self._by_key: dict[tuple[str, ...], Node] = {(): self.root}
        self._open: list[Node] = []

    @property
    def chosen(self) -> list[Curve]:
        """The curves under the user's cursor; none while it follows the measurement."""
        return [] if self.following or not self.cursor_node else self.cursor_node.data or []

    def on_key(self, event: events.Key) -> None:
        self.following &= event.key not in _MOVES

    def on_mouse_down(self) -> None:
        self.following = False

    def catch_up(self) -> None:
        state = self._state
        if state.plan:
            self._grow(state.plan.curves[len(self._paths) :])
        nodes = {node.id: node for number in state.changed for node in self._paths[number]}
        state.changed.clear()
        for node in nodes.values():
            self._label(node)
        if self.following == bool(self.border_subtitle):
            self.border_subtitle = "" if self.following else "esc: follow"
        if self.following and state.current:
            path = self._paths[state.current.number]
            for node in self._open:
                if node not in path:
                    node.collapse()
            for node in path[:-1]:
                if not node.is_expanded:
                    node.expand()
            self._open = path[:-1]
            if self.cursor_node is not path[-1]:
                self.call_after_refresh(self._point_at, path[-1])

    def _point_at(self, node: Node) -> None:
        if self.following:
            self.move_cursor(node)

    def _grow(self, added: Iterable[Curve]) -> None:
        nodes = self._by_key
        for curve in added:
            names = (f"{curve.temp:g} °C", curve.device, curve.test)
            keys = [names[:1], names[:2], names, (*names, str(curve.number))]
            for key, name in zip(keys, (*names, curve.label or "curve"), strict=True):
                if key not in nodes:
                    nodes[key] = nodes[key[:-1]].add("", [], allow_expand=len(key) < len(keys))
                    self._names[nodes[key].id] = name
                below = nodes[key].data
                assert below is not None
                below.append(curve)
            self._paths[curve.number] = [nodes[key] for key in keys]

    def _label(self, node: Node) -> None:
        states = [self._state.states[curve.number] for curve in node.data or []]
        ended = sum(state not in ("waiting", "running") for state in states)
        order = ("running", "waiting", "flagged", "done", "skipped")
        state = next(state for state in order if state in states)
        tally = f" {ended}/{len(states)}" if node.allow_expand and 0 < ended < len(states) else ""
        name = self._names[node.id], "soft" if state == "skipped" else ""
        if (label := text(mark(state), name, (tally, "soft"))) != node.label:
            node.set_label(label)
