"""Collects decisions and notices while data is read."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from varcli.data.dataset import Decision
from varcli.notices import Notice
from varcli.words import counted, listing

MOST_PER_TOPIC = 3


def option(name: str) -> str:
    """How a message names a setting of the `data` block."""
    return f"--{name.replace('_', '-')} (data.{name})"


@dataclass
class DecisionLog:
    decisions: list[Decision] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def decide(self, topic: str, choice: str, reason: str, setting: str = "") -> None:
        decision = Decision(topic, choice, reason, f"--{setting.replace('_', '-')}" if setting else "")
        if decision not in self.decisions:
            self.decisions.append(decision)

    def add(self, notice: Notice) -> None:
        self.notices.append(notice)

    def absorb(self, files: list[tuple[str, DecisionLog]]) -> None:
        """Take over the logs of some files, saying once what they have in common."""
        topics: dict[str, dict[Decision, list[str]]] = defaultdict(lambda: defaultdict(list))
        for name, log in files:
            for decision in log.decisions:
                topics[decision.topic][decision].append(name)
        for topic, decisions in topics.items():
            shown = list(decisions.items())[: MOST_PER_TOPIC if len(files) > 1 else None]
            for decision, names in shown:
                where = f"{listing(names, 2)}: " if len(names) < len(files) else ""
                self.decisions.append(
                    Decision(topic, decision.choice, where + decision.reason, decision.override)
                )
            if len(decisions) > len(shown):
                more = counted(len(decisions) - len(shown), "other choice")
                self.decide(topic, more, "inspect one file to see its own")
        self.notices += [notice for _, log in files for notice in log.notices]
