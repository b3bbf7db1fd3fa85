"""Keeping apart the forecasts of different systems, and the kinds of run within one."""

from collections.abc import Callable
from dataclasses import replace

from fieldcast.io.options import Reading
from fieldcast.io.pairing.merging import Overlap, groups_of, merge
from fieldcast.io.stack import Stack
from fieldcast.support.messages import listing


def by_system(stacks: list[Stack]) -> list[list[Stack]]:
    """The stacks of each system. Versions of a model are systems only where they collide."""
    systems = []
    named = all(stack.system for stack in stacks)
    for centre in _grouped(stacks, lambda stack: stack.system if named else ""):
        centre = [_with_kind(stack) for stack in centre] if _kinds_collide(centre) else centre
        versions = _grouped(centre, _full_name)
        has_versions = len(versions) > 1 and all(map(_full_name, centre))
        if has_versions and Overlap.of(centre).contradicting():
            systems += [[replace(s, system=_full_name(s)) for s in own] for own in versions]
        else:
            systems.append(centre)
    return systems


def _full_name(stack: Stack) -> str:
    return f"{stack.system} {stack.version}".strip()


def _grouped(stacks: list[Stack], key: Callable[[Stack], str]) -> list[list[Stack]]:
    groups: dict[str, list[Stack]] = {}
    for stack in stacks:
        groups.setdefault(key(stack), []).append(stack)
    return list(groups.values())


def _kinds_collide(stacks: list[Stack]) -> bool:
    """Some centres number their negative and their positive perturbations from 1 each."""
    if len({stack.kind for stack in stacks}) == 1:
        return False
    repeats = Overlap.of(stacks).repeats
    return any(stacks[one].kind != stacks[other].kind for one, _, other, _ in repeats)


def _with_kind(stack: Stack) -> Stack:
    members = tuple(f"{stack.kind} {member}".strip() for member in stack.members)
    alone = stack.kind in ("deterministic", "high-resolution control")
    groups = members if alone else ("ensemble",) * len(members)
    return replace(stack, members=members, groups=groups)


def joined_systems(stacks: list[Stack], reading: Reading) -> Stack:
    """One stack, whose members carry the names of their systems if there are several."""
    if len(stacks) == 1:
        return stacks[0]
    reading.warn(f"The files hold several forecast systems: {listing(s.system for s in stacks)}.")
    statements = tuple(one.within(stack.system) for stack in stacks for one in stack.statements)
    return replace(merge(list(map(_named, stacks)), reading, observed=False), statements=statements)


def _named(stack: Stack) -> Stack:
    name = stack.system
    return replace(
        stack,
        members=tuple(f"{name} {member}".strip() for member in stack.members),
        groups=tuple(f"{name} {group}" for group in groups_of(stack)),
        systems=(name,) * len(stack.members),
    )
