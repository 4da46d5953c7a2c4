// Looking things up in the overview.

import { amount, grouped } from "../format.js";
import { state } from "../state.js";

const indexes = new WeakMap(); // by list, its rows by account

/** An account's rows of `accounts`, `balances`, `pnl` or `orders`. */
export function rowsOf(list, account) {
  const rows = state.overview?.[list];
  if (!rows) return [];
  if (!indexes.has(rows)) {
    const index = new Map();
    for (const row of rows) (index.get(row.account) ?? index.set(row.account, []).get(row.account)).push(row);
    indexes.set(rows, index);
  }
  return indexes.get(rows).get(account) ?? [];
}

export const accountOf = (name) => rowsOf("accounts", name)[0];
export const cashAssets = () => [...new Set(state.overview?.instruments.map((each) => each.quote))];

/** Cash is rounded for the eye, and a quantity never is. */
export const balanceText = (asset, value) => (cashAssets().includes(asset) ? amount(value) : grouped(value));
