/**
 * Completion scripts, made from the commands' own definitions. They never run hushtable, so Tab
 * opens no vault and sends no request.
 */
import type { Command, Option } from 'commander';

interface Level {
  /** The words that lead here, such as `key add`. Empty for the program itself. */
  path: string;
  subcommands: Command[];
  /** What an argument may be, if it has few values. */
  choices: string[];
  options: readonly Option[];
}

export function completionScript(program: Command, shell: 'bash' | 'zsh' | 'fish'): string {
  return { bash, zsh, fish }[shell](levelsOf(program, '', []));
}

function levelsOf(command: Command, path: string, inherited: readonly Option[]): Level[] {
  const options = [...command.options.filter(({ hidden }) => !hidden), ...inherited];
  const subcommands = [...command.commands];
  const choices = command.registeredArguments.flatMap(({ argChoices = [] }) => argChoices);
  const below = subcommands.flatMap((sub) =>
    levelsOf(sub, `${path} ${sub.name()}`.trim(), options),
  );
  return [{ path, subcommands, choices, options }, ...below];
}

const flagsOf = ({ short, long }: Option): string[] =>
  [short, long].filter((flag) => flag !== undefined);

/** Sets `offered` from `line` (the words before this one) and `current`. Both shells can run it. */
function chooser(levels: Level[]): string {
  const paths = levels.slice(1).map(({ path }) => `' ${path}'`);
  const withValues = levels.flatMap(({ options }) => options.filter(({ required }) => required));
  const valueCases = withValues.flatMap((option) =>
    option.argChoices
      ? [`    ${flagsOf(option).join('|')}) offered='${option.argChoices.join(' ')}' ;;`]
      : [],
  );
  const levelCases = levels.map(({ path, subcommands, choices, options }) => {
    const names = [...subcommands.map((sub) => sub.name()), ...choices].join(' ');
    const flags = [...options.flatMap(flagsOf), '--help'].join(' ');
    return `    '${path && ` ${path}`}') names='${names}' flags='${flags}' ;;`;
  });
  return `  local level='' awaited='' word names flags offered=''
  for word in "\${line[@]}"; do
    if [[ -n $awaited ]]; then
      [[ $word == '=' ]] || awaited=''
      continue
    fi
    case $word in ${[...new Set(withValues.flatMap(flagsOf))].join('|')}) awaited=$word ;; esac
    case "$level $word" in ${paths.join('|')}) level="$level $word" ;; esac
  done
  case $level in
${levelCases.join('\n')}
  esac
  case $awaited in
${[...new Set(valueCases)].join('\n')}
    '') if [[ $current == -* ]]; then offered=$flags; else offered=$names; fi ;;
  esac`;
}

function bash(levels: Level[]): string {
  return `_hushtable() {
  local line=("\${COMP_WORDS[@]:1:COMP_CWORD-1}") current=\${COMP_WORDS[COMP_CWORD]}
${chooser(levels)}
  COMPREPLY=($(compgen -W "$offered" -- "$current"))
}
complete -o default -F _hushtable hushtable
`;
}

function zsh(levels: Level[]): string {
  return `#compdef hushtable
_hushtable() {
  local -a line=("\${(@)words[2,CURRENT-1]}")
  local current=$PREFIX
${chooser(levels)}
  if [[ -n $offered ]]; then compadd -- \${=offered}; else _files; fi
}
if [[ $funcstack[1] == _hushtable ]]; then _hushtable; else compdef _hushtable hushtable; fi
`;
}

function fish(levels: Level[]): string {
  const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;
  const seen = (words: string): string => `__fish_seen_subcommand_from ${words}`;
  const lines = levels.flatMap(({ path, subcommands, choices, options }) => {
    const within = path === '' ? [] : path.split(' ').map(seen);
    const start = (conditions: string[]): string =>
      `complete -c hushtable${conditions.length > 0 ? ` -n ${quoted(conditions.join('; and '))}` : ''}`;
    const noneYet = `not ${seen(subcommands.map((sub) => sub.name()).join(' '))}`;
    const own = options.filter((option) => path === '' || !levels[0].options.includes(option));
    return [
      ...subcommands.map(
        (sub) =>
          `${start([...within, noneYet])} -f -a ${sub.name()} -d ${quoted(sub.description())}`,
      ),
      ...(choices.length > 0 ? [`${start(within)} -f -a ${quoted(choices.join(' '))}`] : []),
      ...own.map(({ short, long, required, argChoices, description }) =>
        [
          start(within),
          short && `-s ${short.slice(1)}`,
          long && `-l ${long.slice(2)}`,
          argChoices ? `-x -a ${quoted(argChoices.join(' '))}` : required && '-r',
          `-d ${quoted(description)}`,
        ]
          .filter(Boolean)
          .join(' '),
      ),
    ];
  });
  return `${lines.join('\n')}\n`;
}
