// Streams a result of any size from `frontend serve`, and prints each row as JSON.
// docs/reference/protocol.md describes the messages.
//
//   npm install
//   NATS_URL=127.0.0.1:4222 node stream.mjs json 'SELECT * FROM sales WHERE region = ?' north
import { once } from "node:events";
import { decode } from "@msgpack/msgpack";
import { connect, createInbox } from "@nats-io/transport-node";

const decoders = {
  json: (bytes) => JSON.parse(bytes.toString()),
  msgpack: (bytes) => decode(bytes, { useBigInt64: true }),
};

// query yields arrays of rows. To leave the loop early cancels the statement.
async function* query(nc, request) {
  const inbox = nc.subscribe(createInbox(nc.options.inboxPrefix));
  nc.publish("scand.v1.query.stream", JSON.stringify(request), { reply: inbox.getSubject() });
  let [frames, pieces, last] = [0, [], undefined];
  let silence = setTimeout(() => inbox.unsubscribe(), 10_000);
  try {
    for await (last of inbox) {
      clearTimeout(silence);
      if (last.headers?.has("Nats-Service-Error")) {
        const { code, message } = last.json().error;
        throw new Error(`${code}: ${message}`);
      }
      if (!last.headers?.has("Scand-Frame")) throw new Error("no service is running");
      const isPulse = last.data.length === 0;
      if (!isPulse) frames++;
      if (Number(last.headers.get("Scand-Frame")) !== frames) throw new Error("a frame was lost");
      if (!isPulse) pieces.push(last.data);
      if (!isPulse && !last.headers.has("Scand-More")) {
        const message = decoders[request.format](Buffer.concat(pieces.splice(0)));
        if (message.done) return;
        if (message.rows) yield message.rows;
      }
      last.respond(JSON.stringify({ ack: frames }));
      silence = setTimeout(() => inbox.unsubscribe(), 10_000);
    }
    throw new Error("the service has fallen silent");
  } finally {
    clearTimeout(silence);
    last?.respond(JSON.stringify({ cancel: true })); // harmless after the end
    inbox.unsubscribe();
  }
}

const [format, sql, ...params] = process.argv.slice(2);
const nc = await connect({ servers: process.env.NATS_URL });
const exactly = (_, value) => (typeof value === "bigint" ? value.toString() : value);
try {
  for await (const rows of query(nc, { format, sql, params })) {
    const lines = rows.map((row) => JSON.stringify(row, exactly) + "\n").join("");
    if (!process.stdout.write(lines)) await once(process.stdout, "drain");
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await nc.drain();
}
