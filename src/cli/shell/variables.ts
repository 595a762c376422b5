/** What `\set` and SET can change. Each has the name and the values of a flag. */
import { InvalidArgumentError } from 'commander';
import { InputError } from '../../errors.js';
import { PLAN_NAMES } from '../../plan/facts.js';
import { formatBytes } from '../../units.js';
import { checkMemory, DEFAULT_MEMORY } from '../../vault/options.js';
import { parseBound, parsePace, parseSize, type QueryFlags } from '../flags.js';

export interface Variables extends QueryFlags {
  memory?: number;
  timing?: boolean;
}

interface Variable {
  parse(text: string): Variables;
  show(variables: Variables): string;
  /** For completion. */
  choices: readonly string[];
  field: keyof Variables;
}

const PLANS = ['auto', ...PLAN_NAMES] as const;
const FORMATS = ['table', 'csv', 'json', 'jsonl'] as const;

function oneOf<T extends string>(choices: readonly T[], text: string): T {
  const choice = choices.find((each) => each === text.toLowerCase());
  if (choice !== undefined) return choice;
  throw new InvalidArgumentError(`Give one of ${choices.join(', ')}.`);
}

function onOrOff(field: 'stats' | 'timing' | 'expanded', ...more: 'auto'[]): Variable {
  const choices = ['on', 'off', ...more];
  return {
    field,
    choices,
    parse: (text) => ({ [field]: { on: true, off: false }[oneOf(choices, text)] }),
    show: ({ [field]: value }) => (value ? 'on' : value === false ? 'off' : choices.at(-1)!),
  };
}

export const VARIABLES = new Map<string, Variable>(
  Object.entries({
    'max-rows': {
      field: 'maxRows',
      choices: ['all', 'none'],
      parse: (text) => ({ maxRows: text === 'none' ? undefined : parseBound(text) }),
      show: ({ maxRows = 'none' }) => String(maxRows),
    },
    plan: {
      field: 'plan',
      choices: PLANS,
      parse: (text) => ({ plan: oneOf(PLANS, text) }),
      show: ({ plan = 'auto' }) => plan,
    },
    memory: {
      field: 'memory',
      choices: [],
      parse: (text) => ({ memory: checkMemory(parseSize(text)) }),
      show: ({ memory = DEFAULT_MEMORY }) => formatBytes(memory),
    },
    pace: {
      field: 'pace',
      choices: ['auto', 'off'],
      parse: (text) => ({ pace: parsePace(text) }),
      show: ({ pace = process.env.HUSHTABLE_PACE }) => String(pace || 'off'),
    },
    format: {
      field: 'format',
      choices: FORMATS,
      parse: (text) => ({ format: oneOf(FORMATS, text) }),
      show: ({ format = process.stdout.isTTY ? 'table' : 'csv' }) => format,
    },
    expanded: onOrOff('expanded', 'auto'),
    timing: onOrOff('timing'),
    stats: onOrOff('stats'),
  } satisfies Record<string, Variable>),
);

/** SQL has no hyphen in a name, so `max_rows` does as well. */
export function variableNamed(written: string): Variable & { name: string } {
  const name = written.toLowerCase().replaceAll('_', '-');
  const variable = VARIABLES.get(name);
  if (variable) return { ...variable, name };
  const names = [...VARIABLES.keys()].join(', ');
  throw new InputError(`there is no setting ${JSON.stringify(written)}: use one of ${names}`);
}

export function parseVariable(written: string, text: string): Variables {
  const variable = variableNamed(written);
  try {
    return variable.parse(text.replace(/^'(.*)'$/s, '$1'));
  } catch (error) {
    if (!(error instanceof InvalidArgumentError)) throw error;
    throw new InputError(`${variable.name} cannot be ${JSON.stringify(text)}. ${error.message}`);
  }
}
