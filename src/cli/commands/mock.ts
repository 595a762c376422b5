import type { Command } from 'commander';
import { defineMock } from '../../../server-mock/server/command.js';
import { examples } from '../flags.js';

export function addMock(program: Command): void {
  const command = defineMock(program.command('mock'));
  examples(command, 'mock --port 9000 --trace trace.jsonl', 'mock --rate 0.1 --seed 7');
}
