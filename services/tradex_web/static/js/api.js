import { state } from "./state.js";

const RETRY_MS = 500;
const PATIENCE_MS = 8000; // an order that is sent any later may no longer be wanted

/** The request may or may not have been carried out. */
export class NoAnswer extends Error {}

const authorization = () => (state.login.account ? { Authorization: `Bearer ${state.key}` } : {});

/** `crypto.randomUUID` is missing from a page that is served over plain HTTP. */
export const newIdempotencyKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/** Resolves to the answer's JSON, or throws an Error whose message is fit to show. */
export async function call(method, path, body, headers = authorization()) {
  let response;
  try {
    response = await fetch(path, { method, headers, body: body instanceof FormData ? body : JSON.stringify(body) });
  } catch {
    throw new NoAnswer("The connection was lost");
  }
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  const message = answer?.error ?? `The server answered with status ${response.status}`;
  const isUnknown = !answer || response.status === 504; // an answer that is not JSON is a proxy's, or was cut short
  throw Object.assign(isUnknown ? new NoAnswer(message) : new Error(message), { status: response.status });
}

/** A call that changes orders. It is repeated after a lost connection, and its key has it carried out once. */
export async function change(method, path, body, key = newIdempotencyKey()) {
  const headers = { ...authorization(), "Idempotency-Key": key };
  const deadline = Date.now() + PATIENCE_MS;
  let isInDoubt = false;
  while (Date.now() < deadline) {
    try {
      return await call(method, path, body, headers);
    } catch (error) {
      isInDoubt ||= error instanceof NoAnswer;
      if (!isInDoubt || error.status === 410) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
  throw new NoAnswer("No answer came. The request may have been carried out");
}
