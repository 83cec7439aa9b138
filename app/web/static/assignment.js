// The assignment is on the screen, so the request that led to it is settled.

import { pending } from "./pending.js";

const request = pending.get();
if (request && request.body.patient_id === document.getElementById("assignment")?.dataset.patient) {
  document.getElementById("repeat").hidden = !request.repeat;
  pending.clear();
}
