// Prices and quantities are decimal strings, and stay exact. Floats are only for drawing and for percentages.

export const isDecimal = (text) => /^-?(\d+\.?\d*|\.\d+)$/.test(text ?? "");
export const placesOf = (text) => text.split(".")[1]?.length ?? 0;

function scaled(text, places) {
  const [whole, fraction = ""] = text.split(".");
  return BigInt(whole + fraction.padEnd(places, "0"));
}

function unscaled(digits, places) {
  const text = (digits < 0n ? -digits : digits).toString().padStart(places + 1, "0");
  const point = text.length - places;
  return (digits < 0n ? "-" : "") + text.slice(0, point) + (places ? "." : "") + text.slice(point);
}

export function add(first, second, sign = 1) {
  const places = Math.max(placesOf(first), placesOf(second));
  return unscaled(scaled(first, places) + BigInt(sign) * scaled(second, places), places);
}

export const subtract = (first, second) => add(first, second, -1);

/** With no more decimals than it needs, beyond two. */
export function multiply(first, second) {
  const [some, more] = [placesOf(first), placesOf(second)];
  return trimmed(unscaled(scaled(first, some) * scaled(second, more), some + more), 2);
}

/** To exactly this many places, with a half going away from zero. */
export function round(text, places) {
  const dropped = placesOf(text) - places;
  if (dropped <= 0) return unscaled(scaled(text, places), places);
  const [digits, unit] = [scaled(text, placesOf(text)), 10n ** BigInt(dropped)];
  return unscaled((digits + (digits < 0n ? -unit : unit) / 2n) / unit, places);
}

/** Without the zeros at its end, beyond these many places. */
export const trimmed = (text, places) =>
  text.replace(new RegExp(`(\\.\\d{${places}}\\d*?)0+$`), "$1").replace(/\.$/, "");
