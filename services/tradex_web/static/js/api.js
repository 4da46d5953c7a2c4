import { state } from "./state.js";

/** Resolves to the answer's JSON, or throws an Error whose message is fit to show. */
export async function call(method, path, body) {
  const headers = state.login.account ? { Authorization: `Bearer ${state.key}` } : {};
  let response;
  try {
    response = await fetch(path, { method, headers, body: body instanceof FormData ? body : JSON.stringify(body) });
  } catch {
    const doubt = path.startsWith("/api/orders") ? ". The request may have been carried out: check your orders" : "";
    throw new Error(`The connection was lost${doubt}`);
  }
  const answer = await response.json().catch(() => null);
  if (!response.ok || !answer) throw new Error(answer?.error ?? `The server answered with status ${response.status}`);
  return answer;
}
