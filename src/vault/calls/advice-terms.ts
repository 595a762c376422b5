/**
 * Messages give their advice in the command line's terms, such as `use --max-rows 128`. As an error,
 * a warning or a report leaves the library, they are put in its own: `use maxRows: 128`. Quoted text
 * is the user's, and stays.
 */
import { HushtableError, IntegrityError } from '../../errors.js';

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const CHOICE = String.raw`(?:all|auto|off|memory|classic|segmented|padded|index|quote|backslash|keep|skip|spaces|aligned|dmy|mdy|ymd|AES256|aws:kms)\b`;
const VALUE = String.raw`${QUOTED}|'.'|\.(?= )|\d+(?:MiB)?\b|[A-Z]+\b|${CHOICE}`;
const ADVICE = new RegExp(
  String.raw`${QUOTED}|\x60hushtable ([a-z -]+)\x60|(?<=^|[ (])--([a-z]+(?:-[a-z]+)*)(?: (${VALUE}))?`,
  'g',
);

const ADJACENT_OPTIONS = /(?<=`\w+: [^`]*)` `(?=\w+: )/g;

/** As in `--date-order dmy, mdy or ymd`. */
const OTHER_DATE_ORDERS = /(?<=`dateOrder: 'dmy'`(?:, mdy)?(?:,| or) )(?:mdy|ymd)/g;

const SWITCHES = 'append alter replace header short-rows trim quotes single-writer checksum';
const WITH_VALUES =
  'max-rows plan memory pace save sketch key records header-rows skip-rows skip-footer decimal ' +
  'date-order delimiter escape empty-rows sheet encoding sse sse-kms-key-id endpoint cache ' +
  'cache-size null type input-format param';
const OTHER_NAMES: Partial<Record<string, string>> = {
  null: 'nullText',
  type: 'types',
  param: 'params',
  'input-format': 'format',
};
const CALLS: Partial<Record<string, string>> = {
  init: 'Vault.create()',
  'verify --accept-restore': 'Vault.open({ acceptRestore: true })',
  'export --salvage': 'vault.export(table, { salvage: true })',
  'repair --accept-loss': 'vault.repair({ acceptLoss: true })',
  'single-writer on': 'vault.setSingleWriter(true)',
  'key list': 'vault.keys()',
};

/** The fields of reports that hold advice, or hold other reports that do. */
const ADVICE_FIELDS = ['notes', 'advice', 'caveat', 'refused'];
const NESTED_FIELDS = ['table', 'alternatives', 'mended', 'remaining'];

const rewordedErrors = new WeakSet<HushtableError>();
let isCommandLine = false;

/** The command calls this once: in its process, all advice keeps naming flags and commands. */
export function keepCommandLineTerms(): void {
  isCommandLine = true;
}

function inLibraryTerms(text: string): string {
  if (isCommandLine) return text;
  return reworded(text, asOption, asCall)
    .replace(ADJACENT_OPTIONS, ', ')
    .replace(OTHER_DATE_ORDERS, "`'$&'`");
}

/** Throws the error again, with advice that names the library's own options and calls. */
export function rethrowInLibraryTerms(error: unknown): never {
  if (error instanceof HushtableError && !rewordedErrors.has(error)) {
    rewordedErrors.add(error);
    const { message } = error;
    error.message = inLibraryTerms(message);
    error.stack = error.stack?.replace(message, () => error.message);
    if (error instanceof IntegrityError) {
      Object.assign(error, { faults: reportInLibraryTerms(error.faults) });
    }
  }
  throw error;
}

/** A copy of a report, or of a list of them, whose notes and advice name the library's options. */
export function reportInLibraryTerms<Report>(report: Report): Report {
  if (Array.isArray(report)) return report.map(reportInLibraryTerms) as Report;
  if (typeof report !== 'object' || report === null) return report;
  const fields = Object.entries(report).map(([name, value]: [string, unknown]) => {
    if (NESTED_FIELDS.includes(name)) return [name, reportInLibraryTerms(value)];
    if (!ADVICE_FIELDS.includes(name) || value === undefined) return [name, value];
    return [
      name,
      Array.isArray(value) ? value.map(inLibraryTerms) : inLibraryTerms(value as string),
    ];
  });
  return Object.fromEntries(fields) as Report;
}

/** A listener for warnings that hands them on to the user's, in the library's terms. */
export function warnerInLibraryTerms(
  onWarning: ((message: string) => void) | undefined,
): (message: string) => void {
  return (message) => onWarning?.(inLibraryTerms(message));
}

/** Replaces each flag, with its value, and each command. A replacer gives undefined to leave one. */
export function reworded(
  message: string,
  ofFlag: (flag: string, value: string | undefined) => string | undefined,
  ofCommand: (command: string) => string | undefined = () => undefined,
): string {
  return message.replace(ADVICE, (text, command?: string, flag?: string, value?: string) => {
    if (command !== undefined) return ofCommand(command) ?? text;
    return (flag === undefined ? undefined : ofFlag(flag, value)) ?? text;
  });
}

/** Upkeep is often done by a person, so a command with no flag is still named beside its call. */
function asCall(command: string): string | undefined {
  const call = CALLS[command] ?? (/^[a-z]+$/.test(command) ? `vault.${command}()` : undefined);
  const either = command.includes('--') ? '' : ` or \`hushtable ${command}\``;
  return call && `\`${call}\`${either}`;
}

function asOption(flag: string, value: string | undefined): string | undefined {
  const positive = flag.replace(/^no-/, '');
  const name = OTHER_NAMES[flag] ?? positive.replace(/-(.)/g, (_, c: string) => c.toUpperCase());
  if (SWITCHES.split(' ').includes(positive)) {
    return `\`${name}: ${positive === flag}\`${value === undefined ? '' : ` ${value}`}`;
  }
  if (!WITH_VALUES.split(' ').includes(flag)) return undefined;
  return value === undefined ? `\`${name}\`` : `\`${name}: ${asLiteral(flag, value)}\``;
}

function asLiteral(flag: string, value: string): string {
  if (flag === 'type') return value.replace(/^"(.*)=(\w+)"$/, `{ "$1": '$2' }`);
  if (value.endsWith('MiB')) return `${parseInt(value)} * 2 ** 20`;
  if (value === 'off') return 'false';
  return /^["'\d]|^[A-Z]+$/.test(value) ? value : `'${value}'`;
}
