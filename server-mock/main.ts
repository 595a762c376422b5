// The mock on its own: `npm run mock -- --help`.
import { Command } from 'commander';
import { defineMock } from './server/command.js';

const program = defineMock(new Command('mock'));
await program.parseAsync().catch((error: Error) => {
  program.error(`error: ${error.message}`, { exitCode: 2 });
});
