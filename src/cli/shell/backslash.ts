/** The backslash commands, named as in psql. */
import { InputError } from '../../errors.js';
import { columnsOf } from '../rows.js';
import { print, say } from '../terminal.js';
import { describeTable, listTables } from './client-statements.js';
import { resetVariable, setVariable, showVariables } from './client-statements.js';
import type { ShellSession } from './session.js';
import { variableNamed } from './variables.js';

interface BackslashCommand {
  argument?: string;
  help: string;
  run(session: ShellSession, argument: string): void | Promise<void>;
}

export const BACKSLASH_COMMANDS = new Map<string, BackslashCommand>(
  Object.entries({
    '\\dt': { help: 'list the tables and saved results (SHOW TABLES)', run: listTables },
    '\\d': {
      argument: '[TABLE]',
      help: "show a table's columns (DESCRIBE)",
      run: (session, name) => (name ? describeTable(session, name) : listTables(session)),
    },
    '\\di': { help: 'list the indexes', run: listIndexes },
    '\\set': {
      argument: '[NAME VALUE]',
      help: 'show or set max-rows, plan, memory, pace, format (SET)',
      run(session, argument) {
        const [, name, value] = /^([^\s=]*)\s*=?\s*(.*)$/s.exec(argument)!;
        return value
          ? setVariable(session, name, value)
          : showVariables(session, name || undefined);
      },
    },
    '\\unset': { argument: 'NAME', help: 'put a setting back (RESET)', run: resetVariable },
    '\\x': toggle('expanded', '[on|off|auto]', 'give each value a line of its own'),
    '\\timing': toggle('timing', '[on|off]', 'say how long each statement took'),
    '\\stats': toggle('stats', '[on|off]', 'say what each statement sent'),
    '\\?': { help: 'show this help', run: printHelp },
    '\\q': { help: 'quit (Ctrl-D)', run: (session) => void (session.hasQuit = true) },
  } satisfies Record<string, BackslashCommand>),
);

export async function runBackslashCommand(session: ShellSession, text: string): Promise<void> {
  const [, name, argument] = /^(\S*?)\+?(?:\s+(.*?))?[\s;]*$/s.exec(text)!;
  const command = BACKSLASH_COMMANDS.get(name);
  if (!command) throw new InputError(`there is no command ${name}: \\? lists them`);
  if (argument && !command.argument) throw new InputError(`${name} takes no argument`);
  await command.run(session, argument ?? '');
}

function toggle(
  name: 'expanded' | 'timing' | 'stats',
  argument: string,
  help: string,
): BackslashCommand {
  const run = (session: ShellSession, value: string): void => {
    const { variables, isInteractive } = session;
    // Off would let wide rows wrap, so the bare command goes back to expanding only those.
    const off = name === 'expanded' ? 'auto' : 'off';
    setVariable(session, name, value || (variables[name] ? off : 'on'));
    const title = name === 'expanded' ? 'Expanded display' : name[0].toUpperCase() + name.slice(1);
    if (isInteractive) say(`${title}: ${variableNamed(name).show(variables)}.`);
  };
  return { argument, help, run };
}

async function listIndexes({ vault, output, variables }: ShellSession): Promise<void> {
  const rows = (await vault.tables()).flatMap(({ name, indexes }) =>
    indexes.map(({ column, stale }) => [name, column, stale]),
  );
  await output(columnsOf({ table: 'text', column: 'text', stale: 'boolean' }), rows, variables);
}

function printHelp(): void {
  print(
    'End a statement with a semicolon. Tab completes names, and Ctrl-C cancels.',
    'EXPLAIN before a statement says what it would send, cost and reveal.',
    '',
    ...[...BACKSLASH_COMMANDS].map(
      ([name, { argument = '', help }]) => `  ${`${name} ${argument}`.padEnd(19)}${help}`,
    ),
  );
}
