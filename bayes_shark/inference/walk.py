"""Walking a PyTensor graph in which some variables stand for other expressions."""

from collections.abc import Container, Mapping, Sequence

from pytensor.graph import Apply, Variable

#: A node to run, or a variable that takes the value of its definition.
type Step = Apply | Variable


def steps(
    outputs: Sequence[Variable], known: Container[Variable], defined: Mapping[Variable, Variable]
) -> list[Step]:
    """What it takes to reach the ``outputs``, in order. Nothing behind the ``known`` is needed."""
    order: list[Step] = []
    seen: set[Step] = set()
    waiting: list[tuple[Step, bool]] = [(item, False) for item in reversed(outputs)]
    while waiting:
        item, ready = waiting.pop()
        if ready:
            order.append(item)
            continue
        step = None if item in known else item if item in defined else item.owner
        if step is not None and step not in seen:
            seen.add(step)
            waiting.append((step, True))
            waiting += [(need, False) for need in reversed(needs(step, defined))]
    return order


def needs(step: Step, defined: Mapping[Variable, Variable]) -> Sequence[Variable]:
    return step.inputs if not isinstance(step, Variable) else [defined[step]]


def substituted(
    outputs: Sequence[Variable], defined: Mapping[Variable, Variable]
) -> list[Variable]:
    """The graph with each definition in its variable's place, within other definitions too."""
    new: dict[Variable, Variable] = {}
    for step in steps(outputs, (), defined):
        inputs = [new.get(item, item) for item in needs(step, defined)]
        if isinstance(step, Variable):
            new[step] = inputs[0]
        elif any(item in new for item in step.inputs):
            made = step.clone_with_new_inputs(inputs, strict=False).outputs
            pairs = zip(step.outputs, made, strict=True)
            new |= {old: item for old, item in pairs if old not in defined}
    return [new.get(item, item) for item in outputs]
