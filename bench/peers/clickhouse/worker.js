// Runs statements on ClickHouse. It speaks the protocol that ../worker.go describes.
'use strict';

const { readFileSync } = require('node:fs');
const { Session } = require('chdb');

async function run(session, statement) {
  try {
    const result = await session.queryAsync(statement, { format: 'CSV' });
    return { ms: result.elapsed * 1000, csv: result.text() };
  } catch (error) {
    return { error: error.message };
  }
}

async function main() {
  const session = new Session(process.argv[2]);
  try {
    for (const statement of JSON.parse(readFileSync(0, 'utf8'))) {
      console.log(JSON.stringify(await run(session, statement)));
    }
  } finally {
    session.close();
  }
}

main();
