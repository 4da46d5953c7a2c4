// Makes up an order file for the flowers, with a few mistakes in it. The same count gives the same file.

const CENTS = { Rose: 1250, Tulip: 410, Lavender: 640, Lotus: 875, Orchid: 3100 };
const MISTAKE_EVERY = 19;

export function sampleFile(count) {
  let seed = 7;
  const below = (limit) => (seed = (seed * 48271) % 2147483647) % limit;
  const lines = ["ClientOrderID,Instrument,Side,Quantity,Price"];
  for (let number = 1; number <= count; number++) {
    const [flower, cents] = Object.entries(CENTS)[Math.min(below(5), below(6))];
    const quantity = 10 * (1 + below(30)) + (number % MISTAKE_EVERY ? 0 : 5);
    const price = ((cents + 5 * (below(7) - 3)) / 100).toFixed(2);
    lines.push([`c${number}`, flower, below(2) ? "buy" : "sell", quantity, price].join());
  }
  return new File([lines.join("\n"), "\n"], "sample.csv");
}
