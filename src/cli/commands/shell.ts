import type { Command } from 'commander';
import { addSessionFlags, examples } from '../flags.js';
import { interruption } from '../interruption.js';
import { printRows } from '../rows.js';
import { withVault } from '../settings.js';
import { runScript } from '../shell/script.js';
import { ShellSession } from '../shell/session.js';
import { canPrompt, say } from '../terminal.js';

export function addShell(program: Command): void {
  const command = program
    .command('shell')
    .description('type statements at a prompt; with no terminal, run those on standard input');
  addSessionFlags(command).action(() =>
    withVault(
      command,
      async (vault) => {
        const session = new ShellSession(vault, printRows, command.optsWithGlobals(), canPrompt());
        interruption.watch(session);
        if (!session.isInteractive) return runScript(session, process.stdin, 'standard input');
        const { Prompt } = await import('../shell/prompt.js');
        say(`hushtable ${program.version()}. End a statement with ; and type \\? for help.`);
        await new Prompt(session).run();
      },
      // A shell stays open, and must see what other clients commit meanwhile.
      { refresh: true },
    ),
  );
  examples(command, 'shell', 'shell --cache ~/.cache/hushtable --pace auto', 'shell < script.sql');
}
