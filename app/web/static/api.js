// Calls the JSON API as the signed-in user.

const PATIENCE_MS = 20_000;
const LONG_PATIENCE_MS = 300_000;

/** Resolves to {ok, status, body}. `lost` is set when the server may or may not have acted. */
export async function call(method, url, content) {
  const headers = { "X-CSRF-Token": document.body.dataset.csrf ?? "" };
  const isFile = content instanceof Blob;
  if (content !== undefined) {
    headers["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
  }
  try {
    const reply = await fetch(url, {
      method,
      headers,
      body: isFile ? content : JSON.stringify(content),
      signal: AbortSignal.timeout(isFile || url.includes("/cohorts/") ? LONG_PATIENCE_MS : PATIENCE_MS),
    });
    const text = await reply.text();
    const body = text && reply.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : {};
    return { ok: reply.ok, status: reply.status, body, text, lost: reply.status >= 500 };
  } catch {
    return { ok: false, status: 0, body: {}, lost: true };
  }
}
