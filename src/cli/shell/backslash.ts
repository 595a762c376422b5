/** The backslash commands, named as in psql. */
import { InputError } from '../../errors.js';
import { columnsFrom } from '../rows.js';
import { print, say } from '../terminal.js';
import {
  describeTable,
  listTables,
  resetVariable,
  setVariable,
  showVariables,
} from './client-statements.js';
import { includeFile } from './script.js';
import { fileNamed, type Shell } from './shell.js';
import { variableNamed } from './variables.js';

interface BackslashCommand {
  argument?: string;
  help: string;
  run(shell: Shell, argument: string): void | Promise<void>;
}

export const BACKSLASH_COMMANDS = new Map<string, BackslashCommand>(
  Object.entries({
    '\\dt': { help: 'list the tables and saved results (SHOW TABLES)', run: listTables },
    '\\d': {
      argument: '[TABLE]',
      help: "show a table's columns (DESCRIBE)",
      run: (shell, name) => (name ? describeTable(shell, name) : listTables(shell)),
    },
    '\\di': { help: 'list the indexes', run: listIndexes },
    '\\set': {
      argument: '[NAME VALUE]',
      help: 'show or set max-rows, plan, memory, pace, format (SET)',
      run(shell, argument) {
        const [, name, value] = /^([^\s=]*)\s*=?\s*(.*)$/s.exec(argument)!;
        return value ? setVariable(shell, name, value) : showVariables(shell, name || undefined);
      },
    },
    '\\unset': { argument: 'NAME', help: 'put a setting back (RESET)', run: resetVariable },
    '\\g': {
      argument: '[FILE]',
      help: 'end a statement, and write its rows to a file, as -o does',
      run: refuseLoneGo,
    },
    '\\gx': { help: 'end a statement, and give each value a line', run: refuseLoneGo },
    '\\i': {
      argument: 'FILE',
      help: 'run the statements in a file',
      run(shell, file) {
        if (file === '') throw new InputError('\\i takes the name of a file');
        return includeFile(shell, fileNamed(shell, file));
      },
    },
    '\\x': toggle('expanded', '[on|off|auto]', 'give each value a line of its own'),
    '\\timing': toggle('timing', '[on|off]', 'say how long each statement took'),
    '\\stats': toggle('stats', '[on|off]', 'say what each statement sent'),
    '\\?': { help: 'show this help', run: printHelp },
    '\\q': { help: 'quit (Ctrl-D)', run: (shell) => void (shell.hasQuit = true) },
  } satisfies Record<string, BackslashCommand>),
);

/** What to do in place of the commands of psql that people look for. */
const INSTEAD = new Map([
  ['\\o', 'end a statement with \\g FILE'],
  ['\\copy', 'end a SELECT with \\g FILE, or run `hushtable import`'],
]);

export async function runBackslashCommand(shell: Shell, text: string): Promise<void> {
  const [, name, argument] = /^(\S*?)\+?(?:\s+(.*?))?[\s;]*$/s.exec(text)!;
  const command = BACKSLASH_COMMANDS.get(name);
  if (!command) {
    throw new InputError(`there is no command ${name}: ${INSTEAD.get(name) ?? '\\? lists them'}`);
  }
  if (argument && !command.argument) throw new InputError(`${name} takes no argument`);
  await command.run(shell, argument ?? '');
}

/** After a statement, the splitter takes these for its end. */
function refuseLoneGo(): never {
  throw new InputError('\\g and \\gx stand at the end of a statement, in place of its semicolon');
}

function toggle(
  name: 'expanded' | 'timing' | 'stats',
  argument: string,
  help: string,
): BackslashCommand {
  const run = (shell: Shell, value: string): void => {
    const { variables, isInteractive } = shell;
    // Off would let wide rows wrap, so the bare command goes back to expanding only those.
    const off = name === 'expanded' ? 'auto' : 'off';
    setVariable(shell, name, value || (variables[name] ? off : 'on'));
    const title = name === 'expanded' ? 'Expanded display' : name[0].toUpperCase() + name.slice(1);
    if (isInteractive) say(`${title}: ${variableNamed(name).show(variables)}.`);
  };
  return { argument, help, run };
}

async function listIndexes({ vault, output, variables }: Shell): Promise<void> {
  const rows = (await vault.tables()).flatMap(({ name, indexes }) =>
    indexes.map(({ column, stale }) => [name, column, stale]),
  );
  await output(columnsFrom({ table: 'text', column: 'text', stale: 'boolean' }), rows, variables);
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
