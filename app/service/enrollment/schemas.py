from datetime import datetime

from pydantic import Field

from app.service.http.fields import Body, Identifier, Measurements, Reply, example


class NewPatient(Body):
    model_config = example(patient_id="N-0042", covariates={"age": 63})

    patient_id: Identifier
    """Unique across the whole trial."""
    covariates: Measurements = Field(default={})


class Randomization(Reply):
    model_config = example(
        patient_id="N-0042", arm="treatment", randomized_at="2027-01-04T09:30:00Z"
    )

    patient_id: str
    arm: str | None = None
    """Absent in a blinded trial."""
    kit: str | None = None
    """Present only in a blinded trial."""
    randomized_at: datetime | None
