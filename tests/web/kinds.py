"""Trials of each special kind, with patients imported and analysed."""

from tests.service.support import ok

DOSE = {
    "arms": [{"name": f"{dose} mg", "dose": dose} for dose in (0, 10, 20, 30)],
    "arm_model": {"terms": ["dose", "dose^2"], "by": "sex"},
}
FACTORIAL = {
    "arms": [
        {"name": name, "factors": {"drug": drug, "diet": diet}}
        for name, drug, diet in [("none", 0, 0), ("diet", 0, 1), ("drug", 1, 0), ("both", 1, 1)]
    ],
    "outcomes": [{"name": "score", "type": "continuous", "better": "lower"}],
    "arm_model": {"terms": ["drug", "diet"], "target": "drug"},
    "monitoring": {"alpha": 0.025, "alternative": -1, "looks_at_patients": [100, 400]},
}
SURVIVAL = {
    "outcomes": [
        {"name": "days", "label": "Days to death", "type": "time_to_event", "horizon": 360}
    ],
    "monitoring": {"alpha": 0.025, "alternative": 0.1, "looks_at_patients": [200, 400]},
}
TWO_STAGE = {
    "interim": {"response": {"type": "category", "levels": ["no", "yes"], "at": 0.25}},
    "second_stage": {"choices": [{"when": {"response": "no"}, "arms": ["switch", "augment"]}]},
    "monitoring": {
        "alpha": 0.025,
        "null_value": 2,
        "alternative": 3,
        "looks_at_patients": [120, 400],
    },
}
SCAN = {
    "measurement": {"budget": 50, "grades": [{"name": "scan", "cost": 100, "measures": ["score"]}]}
}
VISITS = {
    "outcomes": [
        {
            "name": "onset",
            "type": "onset",
            "horizon": 120,
            "follow_up_days": 120,
            "visits": {"count": 2, "windows": 4},
        }
    ]
}


def import_patients(trial, count, columns, outcome):
    """The arms take turns. `outcome` gives the cells of `columns` from an arm's position."""
    arms = [arm["name"] if isinstance(arm, dict) else arm for arm in trial.protocol["arms"]]
    lines = [f"patient_id,site,arm,age,sex,{columns}"]
    for number in range(trial.enrolled, trial.enrolled + count):
        arm, age, sex = number % len(arms), trial.random.randint(20, 90), trial.random.choice("fm")
        lines.append(f"p{number},north,{arms[arm]},{age},{sex},{outcome(arm)}")
    trial.enrolled += count
    ok(trial.statistician.post("/import", content="\n".join(lines)))
    trial.server.run_analyses()


def import_scores(trial, count, means):
    import_patients(trial, count, "score", lambda arm: f"{trial.random.gauss(means[arm], 1):.2f}")


def import_survival(trial, count, followed):
    """Verum lives five times as long, and nobody is followed beyond `followed` days."""

    def follow_up(arm):
        death = 1 + int(trial.random.expovariate(1 / (200, 1000)[arm]))
        return f"{min(death, followed)},{int(death <= followed)}"

    import_patients(trial, count, "days,days_event", follow_up)


def import_two_stages(trial, count):
    """Verum is far better, and the second treatment makes no difference."""

    def course(arm):
        history = trial.random.choice(["yes,", "no,switch", "no,augment"])
        return f"{history},{trial.random.gauss(6 * arm, 1):.2f}"

    import_patients(trial, count, "response,second_stage,score", course)
