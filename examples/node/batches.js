// Places orders in batches over ZeroMQ, and prints what became of them. docs/orders-zmq.md has the protocol.
//
//     npm install zeromq
//     node batches.js data/connection.json alice AAPL
"use strict";

const fs = require("node:fs");
const { randomUUID } = require("node:crypto");
const { Dealer } = require("zeromq");

const ORDERS = 2500;
const BATCH = 1000;

async function receive(socket) {
  const [frame] = await socket.receive();
  const message = JSON.parse(frame);
  if (message.error) throw new Error(message.error);
  return message;
}

async function main(connectionFile, account, symbol) {
  const connection = JSON.parse(fs.readFileSync(connectionFile));
  const socket = new Dealer({ linger: 0, receiveTimeout: 30000 });
  socket.connect(connection.endpoints.orders_zmq);
  await socket.send(JSON.stringify({ type: "login", key: connection.keys[account], sender: randomUUID(), batch: true }));
  await receive(socket);

  const orders = Array.from({ length: ORDERS }, (_, index) => ({
    type: "new",
    number: index + 1,
    symbol,
    side: index % 2 ? "sell" : "buy",
    quantity: "10",
    price: "12.30",
  }));
  for (let start = 0; start < ORDERS; start += BATCH) {
    await socket.send(JSON.stringify(orders.slice(start, start + BATCH)));
  }

  const kinds = {};
  let answered = 0;
  while (answered < ORDERS) {
    for (const report of await receive(socket)) {
      kinds[report.kind] = (kinds[report.kind] ?? 0) + 1;
      if (report.last) answered += 1;
    }
  }
  console.log(JSON.stringify(kinds));

  await socket.send(JSON.stringify({ type: "logout" }));
  while ((await receive(socket)).type !== "logout");
  socket.close();
}

main(...process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exit(1);
});
