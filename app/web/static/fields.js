// Reads a form into the JSON that the API takes, and puts the API's complaints beside the fields.

/**
 * A control named `age` with data-in="covariates" becomes {covariates: {age}}.
 * With data-of="days" as well, it goes one level deeper. A data-list has one value to a line.
 * A blank is left out, unless data-blank="null".
 */
export function read(form) {
  const body = JSON.parse(form.dataset.body ?? "{}");
  const problems = [];
  for (const control of controls(form)) {
    const value = valueOf(control);
    const complaint = check(control, value);
    if (complaint) problems.push({ field: pathOf(control), message: complaint });
    if (!control.name || (value === "" && control.dataset.blank !== "null")) continue;
    const keys = [control.dataset.in, control.dataset.of].filter(Boolean);
    const holder = keys.reduce((outer, key) => (outer[key] ??= Object.create(null)), body);
    holder[control.name] = value === "" ? null : value;
  }
  return { body, problems };
}

/** Each control once: a group of radio buttons is stood for by its first. */
export function controls(form) {
  return [...form.querySelectorAll("input, select, textarea")].filter(
    (control) =>
      !control.matches(":disabled") &&
      (control.type !== "radio" || control === control.closest(".field").querySelector("input")),
  );
}

export function valueOf(control) {
  if (control.type === "radio") {
    const chosen = control.closest(".field").querySelector(":checked")?.value ?? "";
    return chosen && "json" in control.dataset ? JSON.parse(chosen) : chosen;
  }
  if (control.type === "checkbox") return control.checked || "";
  if (control.type === "file") return control.files[0] ?? "";
  if (control.tagName === "SELECT") return control.value;
  const text = control.value.trim();
  const convert = "number" in control.dataset ? toNumber : String;
  if (text && "list" in control.dataset) {
    return text.split("\n").map((line) => (["", "?"].includes(line.trim()) ? null : convert(line.trim())));
  }
  return text && convert(text);
}

/** A comma is a decimal mark, except in 1,234, which could mean two things and is refused. */
function toNumber(text) {
  const plain = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(text);
  return plain && !/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text) ? Number(text.replace(",", ".")) : NaN;
}

function check(control, value) {
  if (value === "") {
    if (!control.required) return "";
    if (control.type === "checkbox") return "Tick this box to go on";
    return control.matches("select, [type=radio], [type=file]") ? "Choose one" : "Fill this in";
  }
  if (Array.isArray(value)) {
    const line = value.findIndex((one) => check(control, one));
    return line < 0 ? "" : `Line ${line + 1}: ${check(control, value[line])}`;
  }
  if (typeof value !== "number") return "";
  if (!Number.isFinite(value)) return "Enter a number such as 1234.5, with no units or separators";
  const { min, max, range } = control.dataset;
  return value < Number(min) || value > Number(max) ? `This is ${value}; it must be ${range}` : "";
}

function pathOf(control) {
  return control.dataset.in ? `${control.dataset.in}.${control.dataset.of ?? control.name}` : control.name || control.id;
}

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

function describe(control, id) {
  if (document.getElementById(id)) control.setAttribute("aria-describedby", id);
  else control.removeAttribute("aria-describedby");
}

export function clearProblems(form) {
  form.querySelectorAll(".field .mistake").forEach((note) => note.remove());
  form.querySelectorAll("[aria-invalid]").forEach((control) => {
    control.removeAttribute("aria-invalid");
    describe(control, `${control.id}-hint`);
  });
  form.querySelector("[role=alert]").replaceChildren();
}

/** Problems that belong to no field go in the form's alert. The first field at fault gets focus. */
export function showProblems(form, problems) {
  clearProblems(form);
  const alert = form.querySelector("[role=alert]");
  for (const [index, { field, message, line }] of problems.entries()) {
    const control = !line && controls(form).find((c) => c.type !== "hidden" && pathOf(c) === field);
    const note = document.createElement("p");
    if (control) {
      Object.assign(note, { id: `${control.id}-mistake-${index}`, className: "mistake" });
      note.textContent = message;
      control.setAttribute("aria-invalid", "true");
      control.closest(".field").append(note);
      describe(control, note.id);
    } else {
      const place = [line && `Line ${line}`, field].filter(Boolean).join(", ");
      note.textContent = place ? `${place}: ${message}` : sentence(message);
      alert.append(note);
    }
  }
  form.querySelector("[aria-invalid]")?.focus();
}

export function problemsOf(reply) {
  if (reply.lost) {
    return [{ message: "No answer from the server. Check whether this took effect before you send it again." }];
  }
  if (reply.status === 401 && document.body.dataset.csrf) {
    return [{ message: "You are no longer signed in, so nothing was saved. Reload the page to sign in." }];
  }
  if (reply.status === 422 && reply.body.errors?.length) return reply.body.errors;
  return [{ message: reply.body.detail ?? `The server refused this (${reply.status}).` }];
}
