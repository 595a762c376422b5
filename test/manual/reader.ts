/** Does what a page of the manual tells its reader to do, in a folder and a home of their own. */
import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { BIN } from '../support/cli.js';
import { readPage, type Block } from './pages.js';

/** What cannot run inside a test, and the script of CI that runs it. */
const RUN_BY_CI: Partial<Record<string, string>> = {
  'npm ci': '.ci/run',
  'npm test': '.ci/run',
  'npm install --global .': 'scripts/test-install.sh',
  'npm link hushtable': 'scripts/test-install.sh',
};

const PROMPT = /^hushtable[=-][*!]?> /;

interface Command {
  text: string;
  /** What the page shows the terminal printing, if it does. */
  shown?: string[];
}

/** Whether a command goes on in the next line, after a backslash or inside quotes. */
function isUnfinished(command: string) {
  const unquoted = command.replace(/\\.|'[^']*'|"(?:[^"\\]|\\.)*"| #.*/g, '');
  return /['"]|\\$/.test(unquoted);
}

/** An `sh` block has only commands. In a `console` block they follow `$ `, and the rest is output. */
function commandsOf({ language, lines, where }: Block): Command[] {
  const commands: Command[] = [];
  for (const line of lines) {
    const last = commands.at(-1);
    if (last && isUnfinished(last.text)) last.text += `\n${line}`;
    else if (language === 'sh') commands.push({ text: line });
    else if (line.startsWith('$ ')) commands.push({ text: line.slice(2), shown: [] });
    else if (last) last.shown!.push(line);
    else throw new Error(`${where}: there is output before any command`);
  }
  return commands;
}

/** A `…` stands for any text within a line, and on a line of its own for any number of lines. */
function patternOf(shown: string[]) {
  const escaped = (text: string) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  const lines = shown.map((line) =>
    line === '…' ? '(.*\n)*' : `${escaped(line).replaceAll('…', '.*')}\n`,
  );
  return new RegExp(`^${lines.join('')}$`);
}

/** What stays on a screen: going back to a line's start wipes a progress bar, or redraws a prompt. */
function screenOf(output: string) {
  const lines = output.split('\n').map((line) => line.split('\x1b[1G').at(-1)!);
  return stripVTControlCharacters(lines.join('\n')).replace(/[\r ]+$/gm, '');
}

export function reader(environment: Record<string, string> = {}) {
  const home = mkdtempSync(join(tmpdir(), 'reader-'));
  const folder = join(home, 'work');
  // As after the global install and `npm link`. With tsx at hand, npx has nothing to fetch.
  for (const [path, target] of [
    ['bin/hushtable', BIN],
    ['work/node_modules/hushtable', resolve('.')],
    ['work/node_modules/.bin/tsx', resolve('node_modules/.bin/tsx')],
  ]) {
    mkdirSync(dirname(join(home, path)), { recursive: true });
    symlinkSync(target, join(home, path));
  }
  const env = {
    PATH: `${home}/bin:${process.env.PATH}`,
    HOME: home,
    TERM: 'xterm',
    SHELL: '/bin/bash',
    AWS_EC2_METADATA_DISABLED: 'true',
    npm_config_offline: 'true',
    npm_config_progress: 'false',
    npm_config_update_notifier: 'false',
    ...environment,
  };
  writeFileSync(join(home, 'variables'), '');

  /** Runs a command on a pseudo-terminal, with the variables that earlier ones have set. */
  async function type(command: string, answers: string[] = [], cwd = folder) {
    const lines = ['stty columns 120', '. ~/variables', 'set -ae -o pipefail', command];
    const script = [...lines, 'export -p > ~/variables'].join('\n');
    const child = spawn('script', ['-qefc', script, '/dev/null'], { cwd, env });
    onTestFinished(() => void child.kill('SIGKILL'));
    let [output, answered] = ['', 0];
    child.stdout.setEncoding('utf8').on('data', (text) => {
      output += text;
      const prompts = screenOf(output).match(/^hushtable[=-][*!]?>/gm) ?? [];
      if (prompts.length <= answered) return;
      // If the page has no more to type, Ctrl-D ends the shell, and the screens will differ.
      child.stdin.write(answered < answers.length ? `${answers[answered]}\r` : '\x04');
      answered++;
    });
    const status = await new Promise((done) => child.on('close', done));
    return { status, screen: screenOf(output) };
  }

  async function run({ text, shown }: Command, where: string) {
    const bare = text.replace(/ +#.*/, '');
    if (RUN_BY_CI[bare]) {
      const lines = readFileSync(RUN_BY_CI[bare], 'utf8').split('\n');
      expect(lines.map((line) => line.trim())).toContain(bare);
      expect(readFileSync('.ci/run', 'utf8')).toMatch(/^npm run test:install$/m);
      expect(shown ?? ['…'], `${where}: its output cannot be checked`).toEqual(['…']);
      return;
    }
    const answers = shown?.filter((line) => PROMPT.test(line)).map((l) => l.replace(PROMPT, ''));
    const { status, screen } = await type(
      text,
      answers,
      text.startsWith('npm run ') ? '.' : folder,
    );
    const context = `${where}: ${text}\n${screen}`;
    const showsAnError = shown?.some((line) => line.startsWith('hushtable: ')) ?? false;
    expect(status !== 0, `the exit status was ${status} at ${context}`).toBe(showsAnError);
    if (shown) expect(screen, `other output at ${context}`).toMatch(patternOf(shown));
  }

  /** Runs every block in order. A sample is saved under the name in its first line, and must be run. */
  async function follow(path: string, text?: string) {
    const { blocks, prose } = readPage(path, text);
    expect(prose, `${path} has a block with no fence`).not.toMatch(/\n\n( {4}|\t)|<pre/);
    expect(blocks).not.toEqual([]);
    const samplesToRun = new Set<string>();
    for (const block of blocks) {
      const { language, lines, where } = block;
      const name = language === 'ts' && lines[0].match(/^\/\/ (\S+\.mts)$/)?.[1];
      if (name) {
        writeFileSync(join(folder, name), lines.join('\n'));
        samplesToRun.add(name);
      } else if (language === 'sh' || language === 'console') {
        for (const command of commandsOf(block)) {
          await run(command, where);
          samplesToRun.delete(command.text.replace('npx tsx ', ''));
        }
      } else throw new Error(`${where}: there is no way to run this block`);
    }
    expect([...samplesToRun], `${path} has samples that it never runs`).toEqual([]);
  }

  return { folder, type, follow };
}
