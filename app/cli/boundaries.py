"""`caraway boundaries`: the monitoring plan in numbers."""

from app.cli.options import AsJson, ProtocolFile
from app.errors import InputError


def boundaries(protocol: ProtocolFile, as_json: AsJson = False) -> None:
    """Show the stopping boundaries and the information that the trial needs."""
    from app.engine import plan_boundaries
    from app.protocol import load_protocol

    trial = load_protocol(protocol)
    try:
        plan = plan_boundaries(trial)
    except InputError as error:
        raise InputError(error.problems, str(protocol)) from None
    if as_json:
        print(plan.model_dump_json(indent=2))
        return
    from app.cli.output.terminal import show, terminal
    from app.tables import Table, fixed, number, percent

    futility = plan.futility or [None] * len(plan.looks)
    rows = [
        [str(k), percent(share), number(share * plan.max_information), fixed(high), fixed(low)]
        for k, (share, high, low) in enumerate(
            zip(plan.looks, plan.efficacy, futility, strict=True), 1
        )
    ]
    se = number(plan.max_information**-0.5)
    notes = [f"Information is 1 / SE². The last look needs a standard error of {se}."]
    if trial.monitoring and trial.monitoring.sides == 2:
        notes.append("Harm is z at or below minus the efficacy bound; futility applies to |z|.")
    if len(trial.arms) > 2:
        notes.append(f"Each of the {len(trial.arms) - 1} comparisons has these bounds.")
    header = ["Look", "Fraction", "Information", "Efficacy: z ≥", "Futility: z ≤"]
    show(terminal(), [Table(trial.title or trial.id, header, rows, "\n".join(notes))])
